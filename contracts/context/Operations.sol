// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ValueType} from "../Slots.sol";
import {Attributes} from "./Attributes.sol";
import {Bindings} from "./Bindings.sol";
import {Council} from "./Council.sol";
import {FROZEN, HELD} from "./Entries.sol";

/// @notice Decodes and applies a step's operations. `ondac_tui/chain/operations.py` writes them.
///
///   operations = (kind:1 length:3 payload)*
///
/// A payload's `words` are JSON for people and tools: names, descriptions, signatures. The contract skips them.
abstract contract Operations is Council, Bindings, Attributes {
    enum Kind {
        Note, // words
        AddAdministrator, // identity:20
        RemoveAdministrator, // identity:20
        SetThreshold, // threshold:1
        SetDelay, // seconds:4
        Suspend, // identity:20
        Reinstate, // identity:20
        SetEngine, // engine:20
        Recheck, // target:20 count:2
        Freeze, // target:20
        Thaw, // target:20
        Hold, // target:20
        Release, // target:20
        RemoveTarget, // target:20
        SetTarget, // target:20 pattern:1 words
        Declare, // id:2 type:1 scope:1 words
        Retire, // id:2
        SetValues, // see `Attributes.sol`
        SetPolicy, // id:4 length:2 rule words
        RemovePolicy, // id:4
        Bind, // target:20 selector:4 policy:4 length:2 program words
        Unbind // target:20 selector:4
    }

    function _apply(bytes calldata operations) internal {
        bool councilChanged = false;
        for (uint256 at = 0; at < operations.length;) {
            (Kind kind, bytes calldata payload) = _operationAt(operations, at);
            at += 4 + payload.length;
            if (kind > Kind.Reinstate) {
                _applyToPolicy(kind, payload);
            } else if (kind != Kind.Note) {
                _applyToCouncil(kind, payload);
                councilChanged = true;
            }
        }
        if (councilChanged) _requireReachableThreshold();
    }

    function _unseats(bytes calldata operations, address administrator) internal pure returns (bool) {
        for (uint256 at = 0; at < operations.length;) {
            (Kind kind, bytes calldata payload) = _operationAt(operations, at);
            at += 4 + payload.length;
            if ((kind == Kind.RemoveAdministrator || kind == Kind.Suspend) && _address(payload) == administrator) {
                return true;
            }
        }
        return false;
    }

    function _applyToCouncil(Kind kind, bytes calldata payload) private {
        if (kind == Kind.AddAdministrator) _addAdministrator(_address(payload));
        else if (kind == Kind.RemoveAdministrator) _removeAdministrator(_address(payload));
        else if (kind == Kind.SetThreshold) _threshold = uint8(_number(payload, 0, 1));
        else if (kind == Kind.SetDelay) _setDelay(uint32(_number(payload, 0, 4)));
        else _setSuspended(_address(payload), kind == Kind.Suspend);
    }

    function _applyToPolicy(Kind kind, bytes calldata payload) private {
        if (kind == Kind.SetValues) {
            _setValues(payload);
        } else if (kind == Kind.Bind) {
            bytes calldata program = payload[30:30 + _number(payload, 28, 2)];
            _bind(_address(payload), _selector(payload), uint32(_number(payload, 24, 4)), program);
        } else if (kind == Kind.Unbind) {
            _unbind(_address(payload), _selector(payload));
        } else if (kind == Kind.SetPolicy) {
            bytes calldata rule = payload[6:6 + _number(payload, 4, 2)];
            _setPolicy(_number(payload, 0, 4), rule.length);
        } else if (kind == Kind.RemovePolicy) {
            _removePolicy(_number(payload, 0, 4));
        } else if (kind == Kind.Declare) {
            _declare(_number(payload, 0, 2), ValueType(_number(payload, 2, 1)), Scope(_number(payload, 3, 1)));
        } else if (kind == Kind.Retire) {
            _retire(_number(payload, 0, 2));
        } else if (kind == Kind.SetTarget) {
            _setTarget(_address(payload), _number(payload, 20, 1));
        } else if (kind == Kind.Recheck) {
            _recheck(_address(payload), _number(payload, 20, 2));
        } else {
            _applyToAddress(kind, _address(payload));
        }
    }

    function _applyToAddress(Kind kind, address account) private {
        if (kind == Kind.SetEngine) _setEngine(account);
        else if (kind == Kind.RemoveTarget) _removeTarget(account);
        else _mark(account, kind <= Kind.Thaw ? FROZEN : HELD, kind == Kind.Freeze || kind == Kind.Hold);
    }

    function _operationAt(bytes calldata operations, uint256 at) private pure returns (Kind, bytes calldata payload) {
        uint256 header = _number(operations, at, 4);
        return (Kind(header >> 24), operations[at + 4:][:header & 0xffffff]);
    }

    function _address(bytes calldata payload) private pure returns (address) {
        return address(uint160(_number(payload, 0, 20)));
    }

    function _selector(bytes calldata payload) private pure returns (bytes4) {
        return bytes4(uint32(_number(payload, 20, 4)));
    }

    function _number(bytes calldata payload, uint256 at, uint256 width) private pure returns (uint256) {
        unchecked {
            return uint256(bytes32(payload[at:at + width])) >> 256 - 8 * width;
        }
    }
}
