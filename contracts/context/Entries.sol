// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// An entry's flags. The lowest two bits are the pattern; they are 0 while the function is unbound.
uint256 constant PATTERN = 3;
uint256 constant INJECTION = 1;
uint256 constant DELEGATION = 2;
uint256 constant AUTHORITY = 3;
uint256 constant FROZEN = 4;
uint256 constant HELD = 8;
// The context no longer uses the engine that it was deployed with, so the address must be read from storage.
uint256 constant ENGINE_REPLACED = 16;
// The program reads what `canCall` cannot see, or charges a meter.
uint256 constant NEEDS_CALL = 32;

/// @notice One bound function. A single read of `head` answers: bound, frozen, which engine, which program.
///
///   head = program's first 30 bytes | length:1 | flags:1       the next 32 bytes are in `tail`
///   head = 0:10 | holder:20 | IN_CODE:1 | flags:1              a longer program is the holder's code
struct Entry {
    uint256 head;
    uint256 tail;
    uint32 policy;
    // In its target's list of selectors.
    uint16 position;
}

library Entries {
    uint256 private constant HEAD_BYTES = 30;
    // A third slot would cost each request more than the holder's account does.
    uint256 private constant INLINE_BYTES = 62;
    uint256 private constant IN_CODE = 0xff;

    error ProgramNotStored();

    function store(Entry storage entry, bytes calldata program, uint256 flags) internal {
        if (program.length > INLINE_BYTES) {
            entry.head = uint256(uint160(_deployHolder(program))) << 16 | IN_CODE << 8 | flags;
            return;
        }
        entry.head = uint256(bytes32(bytes30(program))) | program.length << 8 | flags;
        if (program.length > HEAD_BYTES) entry.tail = uint256(bytes32(program[HEAD_BYTES:]));
    }

    /// @notice Copy the program to unallocated memory at `to`; it may write 32 bytes beyond the program's end.
    function copy(Entry storage entry, uint256 head, uint256 to) internal view returns (uint256 size) {
        assembly ("memory-safe") {
            size := byte(30, head)
            mstore(to, head)
            if gt(size, HEAD_BYTES) {
                switch eq(size, IN_CODE)
                case 0 { mstore(add(to, HEAD_BYTES), sload(add(entry.slot, 1))) }
                default {
                    size := sub(extcodesize(shr(16, head)), 1)
                    extcodecopy(shr(16, head), to, 1, size)
                }
            }
        }
    }

    function read(Entry storage entry) internal view returns (bytes memory program) {
        uint256 to;
        assembly ("memory-safe") {
            program := mload(0x40)
            to := add(program, 0x20)
        }
        uint256 size = copy(entry, entry.head, to);
        assembly ("memory-safe") {
            mstore(program, size)
            mstore(0x40, and(add(add(to, size), 31), not(31)))
        }
    }

    /// @dev The holder's code is STOP and then the program: data, which no call can run.
    function _deployHolder(bytes calldata program) private returns (address holder) {
        // PUSH2 size, DUP1, PUSH1 10, PUSH0, CODECOPY, PUSH0, RETURN; then the code.
        bytes memory creation = abi.encodePacked(hex"61", uint16(program.length + 1), hex"80600a5f395ff300", program);
        assembly ("memory-safe") {
            holder := create(0, add(creation, 0x20), mload(creation))
        }
        if (holder == address(0)) revert ProgramNotStored();
    }
}
