// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Cause, Unauthorized} from "../Denial.sol";
import {PERMIT, PROGRAM_START} from "../engine/Format.sol";
import {IDecisions} from "../interfaces/IDecisions.sol";
import {METER_TAG} from "../Slots.sol";
import {Starvation} from "../Starvation.sol";
import {AUTHORITY, DELEGATION, ENGINE_REPLACED, Entries, Entry, FROZEN, HELD, INJECTION, PATTERN} from "./Entries.sol";
import {Identities} from "./Identities.sol";
import {State} from "./State.sol";

/// @notice The request's path: every way in ends in `_decide`.
abstract contract Decisions is State, Identities {
    using Entries for Entry;

    uint256 private constant ANY_PATTERN = 0;

    /// @inheritdoc IDecisions
    function enforceOrRevert(address key, uint256 value, bytes calldata data, bytes calldata request)
        external
        returns (bytes4)
    {
        (address subject, Cause cause) = subjectOf(key);
        uint256 detail;
        (cause, detail) = _decide(INJECTION, subject, cause, msg.sender, value, data, request);
        if (cause != Cause.None) revert Unauthorized(subject, msg.sender, bytes4(data), cause, detail);
        _chargeMeters();
        bytes4 permit = IDecisions.enforceOrRevert.selector;
        assembly ("memory-safe") {
            mstore(0x00, permit)
            return(0x00, 0x20)
        }
    }

    /// @inheritdoc IDecisions
    function admit(address key, address target, uint256 value, bytes calldata data, bytes calldata request)
        external
        returns (address subject, Cause cause, uint256 detail)
    {
        if (msg.sender != GATEWAY) revert NotGateway(msg.sender);
        (subject, cause) = subjectOf(key);
        (cause, detail) = _decide(DELEGATION, subject, cause, target, value, data, request);
        if (cause == Cause.None) _chargeMeters();
    }

    /// @inheritdoc IDecisions
    function canCall(address caller, address target, bytes4) external view returns (bool) {
        (address subject, Cause cause) = subjectOf(caller);
        // The call data is the selector alone, and the request is empty.
        (cause,) = _decide(AUTHORITY, subject, cause, target, 0, msg.data[68:72], msg.data[:0]);
        return cause == Cause.None;
    }

    /// @inheritdoc IDecisions
    function decide(address who, bool isKey, address target, uint256 value, bytes calldata data, bytes calldata request)
        external
        view
        returns (address subject, Cause cause, uint256 detail)
    {
        if (isKey) (subject, cause) = subjectOf(who);
        else (subject, cause) = (who, _accounts[who].suspended ? Cause.Suspended : Cause.None);
        (cause, detail) = _decide(ANY_PATTERN, subject, cause, target, value, data, request);
    }

    /// @inheritdoc IDecisions
    function readValue(bytes32 slot) external view returns (bytes32) {
        assembly ("memory-safe") {
            mstore(0x00, sload(slot))
            return(0x00, 0x20)
        }
    }

    /// @inheritdoc IDecisions
    function bindingOf(address target, bytes4 selector) external view returns (uint32 policy, bytes memory program) {
        Entry storage entry = _entry(target, selector);
        return (entry.policy, entry.read());
    }

    /// @dev After a permit, the return data is still the engine's reply.
    /// @param standing What the identity check found.
    function _decide(
        uint256 pattern,
        address subject,
        Cause standing,
        address target,
        uint256 value,
        bytes calldata data,
        bytes calldata request
    ) private view returns (Cause, uint256 detail) {
        if (data.length < 4) return (Cause.Unbound, 0);
        // The call to the engine, as `engine/Format.sol` draws it.
        uint256 input;
        bytes4 selector;
        assembly ("memory-safe") {
            input := mload(0x40)
            mstore(input, and(subject, 0xffffffffffffffffffffffffffffffffffffffff))
            mstore(add(input, 0x20), and(target, 0xffffffffffffffffffffffffffffffffffffffff))
            mstore(add(input, 0x40), value)
            selector := and(calldataload(data.offset), shl(224, 0xffffffff))
        }
        Entry storage entry = _entry(target, selector);
        uint256 head = entry.head;
        if (pattern == ANY_PATTERN) pattern = head == 0 ? INJECTION : head & PATTERN;
        if (head & (PATTERN | FROZEN | HELD) != pattern) {
            if (head == 0) return (Cause.Unbound, 0);
            if (head & FROZEN != 0) return (Cause.Frozen, 0);
            return (head & HELD != 0 ? Cause.Held : Cause.WrongPattern, 0);
        }
        if (standing != Cause.None) return (standing, 0);

        uint256 size;
        unchecked {
            size = PROGRAM_START + entry.copy(head, input + PROGRAM_START);
        }
        assembly ("memory-safe") {
            mstore(add(input, 0x60), size)
            calldatacopy(add(input, size), data.offset, data.length)
            size := add(size, data.length)
            mstore(add(input, 0x80), size)
            calldatacopy(add(input, size), request.offset, request.length)
            size := add(size, request.length)
        }
        return _ask(address(head & ENGINE_REPLACED == 0 ? FIRST_ENGINE : _laterEngine), input, size);
    }

    function _ask(address engine, uint256 input, uint256 size) private view returns (Cause, uint256 detail) {
        uint256 gasBefore = gasleft();
        bool answered;
        bool permitted;
        uint256 verdict;
        assembly ("memory-safe") {
            answered := staticcall(gas(), engine, input, size, 0x00, 0x40)
            verdict := mul(mload(0x00), answered)
            detail := mload(0x20)
            size := returndatasize()
            // A permit has an odd number of words, and a denial two.
            permitted := and(eq(verdict, PERMIT), eq(and(size, 63), 32))
        }
        if (permitted) return (Cause.None, 0);
        if (!answered) Starvation.revertIfStarved(gasBefore);
        bool isDenial = verdict == uint256(Cause.ClauseFailed) || verdict == uint256(Cause.MissingParameter)
            || verdict == uint256(Cause.BrokenReference);
        return isDenial && size == 64 ? (Cause(verdict), detail) : (Cause.BrokenEngine, 0);
    }

    /// @dev The slot is hashed here, so that whatever an engine replies, it can write to meters alone.
    function _chargeMeters() private {
        assembly ("memory-safe") {
            for { let at := 0x20 } lt(at, returndatasize()) { at := add(at, 0x40) } {
                returndatacopy(0x00, at, 0x40)
                let word := mload(0x20)
                mstore(0x20, METER_TAG)
                sstore(keccak256(0x00, 0x40), word)
            }
        }
    }
}
