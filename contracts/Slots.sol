// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// Where a context keeps attributes and meters. The engine computes the same slots and reads them with
// `readValue`, so this layout belongs to program version 1.
//
//   attribute   keccak(entity . ATTRIBUTE_TAG | id)
//     scalar    0: absent.  All ones: the value is in the next slot.  Else the value + 1.
//     set       its size; the elements follow; keccak(element . slot) holds an element's position + 1
//   long string keccak(word . TEXT_TAG) holds the length; the bytes follow
//   meter       keccak(keccak(entity . id) . METER_TAG) holds  period's number (40 bits) | count (216 bits)
//
// An entity is a subject's address, 0 for the whole context, or keccak(word . type) for a resource.
// A string's word is 0x01 and its bytes, right-aligned, up to 31 bytes; else its hash with the top bit set.
uint256 constant ATTRIBUTE_TAG = 0xa770000000;
uint256 constant TEXT_TAG = 0x7e70000000;
uint256 constant METER_TAG = 0x3e70000000;

/// @notice The language's types, as operations, programs and requests number them.
enum ValueType {
    None,
    Bool,
    Uint,
    String,
    Address,
    UintSet,
    StringSet,
    AddressSet,
    Meter
}

library Slots {
    function hash(uint256 first, uint256 second) internal pure returns (uint256 slot) {
        assembly ("memory-safe") {
            mstore(0x00, first)
            mstore(0x20, second)
            slot := keccak256(0x00, 0x40)
        }
    }

    function stringWord(bytes calldata text) internal pure returns (uint256) {
        if (text.length > 31) return uint256(keccak256(text)) | 1 << 255;
        return 1 << 8 * text.length | uint256(bytes32(text)) >> 256 - 8 * text.length;
    }

    function read(uint256 slot) internal view returns (uint256 word) {
        assembly ("memory-safe") {
            word := sload(slot)
        }
    }

    function write(uint256 slot, uint256 word) internal {
        assembly ("memory-safe") {
            sstore(slot, word)
        }
    }
}
