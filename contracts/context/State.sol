// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IEngine} from "../interfaces/IEngine.sol";
import {ValueType} from "../Slots.sol";
import {Entry} from "./Entries.sol";

/// @notice What a context stores, but for accounts, proposals and the values that `Slots.sol` lays out.
/// @dev Ids are never used twice, so nothing that was deleted can come back under an old name.
abstract contract State {
    enum Scope {
        Context,
        Subject,
        Resource
    }

    struct Declaration {
        ValueType valueType;
        Scope scope;
    }

    struct Policy {
        bool exists;
        uint32 bindings;
    }

    struct Target {
        // The pattern, `FROZEN` and `HELD`; 0 for an address that is no target.
        uint8 flags;
        // The engine that has validated its programs, but for the first `toRecheck` of them.
        uint16 engineEpoch;
        uint16 toRecheck;
        bytes4[] selectors;
    }

    IEngine internal immutable FIRST_ENGINE;
    address internal immutable GATEWAY;

    // One slot, since every change reads and writes it.
    uint40 internal _revision;
    uint40 internal _lastSerial;
    uint40 internal _lastBlock;
    uint8 internal _threshold;
    uint32 internal _delay;
    uint16 internal _lastDeclaration;
    uint32 internal _lastPolicy;
    uint16 internal _engineEpoch;
    bool internal _unfinished;
    // Targets whose programs the present engine has not validated yet.
    uint16 internal _uncheckedTargets;
    // Whether any change against this revision was cancelled. If none was, executing one saves a read.
    bool internal _anyCancelled;

    IEngine internal _laterEngine;
    uint16 internal _targetCount;

    mapping(uint256 id => Declaration) internal _declarations;
    mapping(uint256 id => Policy) internal _policies;
    mapping(address => Target) internal _targets;
    mapping(uint256 targetAndSelector => Entry) private _entries;

    constructor(address engine, address gateway) {
        FIRST_ENGINE = IEngine(engine);
        GATEWAY = gateway;
    }

    function _engine() internal view returns (IEngine) {
        return _engineEpoch == 0 ? FIRST_ENGINE : _laterEngine;
    }

    function _entry(address target, bytes4 selector) internal view returns (Entry storage) {
        return _entries[uint256(bytes32(selector)) | uint160(target)];
    }
}
