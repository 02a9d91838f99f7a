// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice Encodes request parameters. Join several with `bytes.concat`; empty bytes are a request with none.
/// @dev An entry is  type:1 name:32 length:4 value. The types are `ValueType`'s numbers.
library Requests {
    function boolParameter(bytes32 name, bool value) internal pure returns (bytes memory) {
        return _entry(1, name, abi.encode(value));
    }

    function uintParameter(bytes32 name, uint256 value) internal pure returns (bytes memory) {
        return _entry(2, name, abi.encode(value));
    }

    function stringParameter(bytes32 name, string memory value) internal pure returns (bytes memory) {
        return _entry(3, name, bytes(value));
    }

    function addressParameter(bytes32 name, address value) internal pure returns (bytes memory) {
        return _entry(4, name, abi.encode(value));
    }

    function uintSetParameter(bytes32 name, uint256[] memory elements) internal pure returns (bytes memory) {
        return _entry(5, name, abi.encodePacked(elements));
    }

    function stringSetParameter(bytes32 name, string[] memory elements) internal pure returns (bytes memory) {
        bytes memory value;
        for (uint256 i = 0; i < elements.length; ++i) {
            value = abi.encodePacked(value, uint32(bytes(elements[i]).length), elements[i]);
        }
        return _entry(6, name, value);
    }

    function addressSetParameter(bytes32 name, address[] memory elements) internal pure returns (bytes memory) {
        return _entry(7, name, abi.encodePacked(elements));
    }

    function _entry(uint8 valueType, bytes32 name, bytes memory value) private pure returns (bytes memory) {
        return abi.encodePacked(valueType, name, uint32(value.length), value);
    }
}
