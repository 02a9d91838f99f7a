// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MAX_STRING_BYTES} from "../Limits.sol";
import {ATTRIBUTE_TAG, Slots, TEXT_TAG, ValueType} from "../Slots.sol";
import {State} from "./State.sol";

/// @notice Changes to attributes and their values, which lie where `Slots.sol` says.
///
///   values = owner:1 length:2 id, (attribute:2 action:1 length:2 value)*
///   owner  = 0 the context | 1 a subject | 2, 3, 4 a resource whose id is a uint, a string, an address
///
/// A string is its bytes; any other value is a big-endian number of up to 32 bytes.
abstract contract Attributes is State {
    enum Action {
        Clear,
        Set,
        Add,
        Remove
    }

    error UnknownDeclaration(uint256 id);
    error InvalidValue(uint256 id);
    error StringTooLong(uint256 size);

    /// @dev Declaring an id again, with the same type, only changes what its event says about it.
    function _declare(uint256 id, ValueType valueType, Scope scope) internal {
        Declaration storage declared = _declarations[id];
        if (valueType == ValueType.None) revert UnknownDeclaration(id);
        if (declared.valueType == valueType && declared.scope == scope) return;
        if (id != ++_lastDeclaration) revert UnknownDeclaration(id);
        _declarations[id] = Declaration(valueType, scope);
    }

    /// @dev Its values stay in storage, out of reach: no later attribute gets this id.
    function _retire(uint256 id) internal {
        if (_declarations[id].valueType == ValueType.None) revert UnknownDeclaration(id);
        delete _declarations[id];
    }

    function _setValues(bytes calldata values) internal {
        uint256 at = 3 + uint256(uint16(bytes2(values[1:3])));
        (Scope scope, uint256 entity) = _entity(uint8(values[0]), values[3:at]);
        while (at < values.length) {
            uint256 header = uint40(bytes5(values[at:at + 5]));
            uint256 end = at + 5 + (header & 0xffff);
            _setValue(scope, entity, header >> 24, Action(uint8(header >> 16)), values[at + 5:end]);
            at = end;
        }
    }

    function _setValue(Scope scope, uint256 entity, uint256 id, Action action, bytes calldata value) private {
        Declaration storage declared = _declarations[id];
        ValueType valueType = declared.valueType;
        if (valueType == ValueType.None || valueType == ValueType.Meter) revert UnknownDeclaration(id);
        bool isSet = valueType >= ValueType.UintSet;
        if (declared.scope != scope || isSet != action >= Action.Add) revert InvalidValue(id);

        uint256 slot = Slots.hash(entity, ATTRIBUTE_TAG | id);
        // The set types follow their element types in the same order.
        uint256 word = _word(isSet ? ValueType(uint8(valueType) - 3) : valueType, value, id);
        if (action == Action.Set) {
            _set(slot, word);
            if (valueType == ValueType.String && value.length > 31) _storeText(word, value);
        } else if (action == Action.Add) {
            _add(slot, word);
        } else if (action == Action.Remove) {
            _remove(slot, word);
        } else {
            Slots.write(slot, 0);
        }
    }

    function _set(uint256 slot, uint256 word) private {
        unchecked {
            if (word < type(uint256).max - 1) return Slots.write(slot, word + 1);
            Slots.write(slot, type(uint256).max);
            Slots.write(slot + 1, word);
        }
    }

    function _storeText(uint256 word, bytes calldata text) private {
        uint256 slot = Slots.hash(word, TEXT_TAG);
        if (Slots.read(slot) != 0) return;
        Slots.write(slot, text.length);
        for (uint256 at = 0; at < text.length; at += 32) {
            Slots.write(++slot, uint256(bytes32(text[at:])));
        }
    }

    function _add(uint256 slot, uint256 element) private {
        uint256 positionSlot = Slots.hash(element, slot);
        if (Slots.read(positionSlot) != 0) return;
        uint256 size = Slots.read(slot) + 1;
        Slots.write(slot, size);
        Slots.write(slot + size, element);
        Slots.write(positionSlot, size);
    }

    function _remove(uint256 slot, uint256 element) private {
        uint256 positionSlot = Slots.hash(element, slot);
        uint256 position = Slots.read(positionSlot);
        if (position == 0) return;
        uint256 size = Slots.read(slot);
        uint256 moved = Slots.read(slot + size);
        Slots.write(slot + position, moved);
        Slots.write(Slots.hash(moved, slot), position);
        Slots.write(slot + size, 0);
        Slots.write(positionSlot, 0);
        Slots.write(slot, size - 1);
    }

    function _entity(uint8 owner, bytes calldata id) private pure returns (Scope, uint256) {
        if (owner == 0) return (Scope.Context, 0);
        if (owner == 1) return (Scope.Subject, _word(ValueType.Address, id, 0));
        if (owner > uint8(ValueType.Address)) revert InvalidValue(0);
        return (Scope.Resource, Slots.hash(_word(ValueType(owner), id, 0), owner));
    }

    function _word(ValueType valueType, bytes calldata value, uint256 id) private pure returns (uint256 word) {
        if (valueType == ValueType.String) {
            if (value.length > MAX_STRING_BYTES) revert StringTooLong(value.length);
            return Slots.stringWord(value);
        }
        if (value.length > 32) revert InvalidValue(id);
        word = uint256(bytes32(value)) >> 256 - 8 * value.length;
        if (valueType == ValueType.Bool && word > 1 || valueType == ValueType.Address && word >> 160 != 0) {
            revert InvalidValue(id);
        }
    }
}
