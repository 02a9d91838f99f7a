// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IEngine} from "../interfaces/IEngine.sol";
import {MAX_BLOCK_DEPTH, MAX_CALL_ARGUMENTS, MAX_ENUMERATED, MAX_FRAME_WORDS, MAX_STRING_BYTES} from "../Limits.sol";
import {ValueType} from "../Slots.sol";
import {STRING_KIND} from "./Format.sol";

/// @notice Checks what the interpreter takes on trust: every instruction is known and lies within its term,
/// finds values of the right sort on the stack, and stays within the frame. `Format.sol` lists the instructions.
library Validator {
    // The sorts of value. They are plain numbers because each use of an enum pays for a range check.
    uint256 private constant WORD = 1;
    uint256 private constant TEXT = 2;
    uint256 private constant LIST = 3;

    struct Walk {
        bytes program;
        uint256 at;
        // The end of the innermost term or block, and the stack's height when that term began.
        uint256 end;
        uint256 floor;
        uint256 blockDepth;
        bytes stack;
        uint256 height;
        uint256 maxHeight;
        // Two bits for each remembered read's sort.
        uint256[2] readSorts;
        uint256 reads;
        bool needsCall;
        bool charges;
    }

    /// @notice Check a frame and its clauses, which start at `at` and run to the end of `program`.
    function check(bytes memory program, uint256 at) internal pure returns (Walk memory walk) {
        walk.program = program;
        walk.at = at;
        walk.end = program.length;
        uint256 frame = _length(walk);
        if (frame > MAX_FRAME_WORDS) _refuse(walk);
        walk.stack = new bytes(frame);
        _terms(walk);
        // An instruction with many operands spills the top of the stack: one word more.
        if (walk.maxHeight + walk.reads >= frame) _refuse(walk);
    }

    function _terms(Walk memory walk) private pure {
        while (walk.at < walk.end) {
            uint256 outer = _enter(walk);
            if (_term(walk) != WORD) _refuse(walk);
            walk.end = outer;
        }
    }

    function _term(Walk memory walk) private pure returns (uint256 sort) {
        uint256 outerFloor = walk.floor;
        walk.floor = walk.height;
        while (walk.at < walk.end) {
            uint256 op = _take(walk, 1);
            _push(walk, op >> 4 == 4 ? _block(walk, op) : _instruction(walk, op));
        }
        sort = _pop(walk);
        if (walk.height != walk.floor) _refuse(walk);
        walk.floor = outerFloor;
    }

    function _block(Walk memory walk, uint256 op) private pure returns (uint256 sort) {
        if (op > 0x42 || ++walk.blockDepth > MAX_BLOCK_DEPTH) _refuse(walk);
        uint256 outer = _enter(walk);
        // The value that the block will give has its place on the stack already.
        _push(walk, WORD);
        if (op == 0x42) {
            uint256 index = _take(walk, 1);
            sort = _term(walk);
            _remember(walk, index, sort);
        } else {
            _terms(walk);
            sort = WORD;
        }
        --walk.height;
        --walk.blockDepth;
        walk.end = outer;
    }

    function _remember(Walk memory walk, uint256 index, uint256 sort) private pure {
        uint256 shift = index % 128 * 2;
        uint256 earlier = walk.readSorts[index / 128] >> shift & 3;
        if (earlier != 0 && earlier != sort) _refuse(walk);
        walk.readSorts[index / 128] |= sort << shift;
        if (index >= walk.reads) walk.reads = index + 1;
    }

    /// @dev Takes an instruction's operands, pops its inputs, and returns the sort that it pushes.
    function _instruction(Walk memory walk, uint256 op) private pure returns (uint256) {
        if (op < 0x30) return _source(walk, op);
        if (op <= 0x3b) {
            _expect(walk, WORD);
            _expect(walk, WORD);
            return WORD;
        }
        if (op >= 0x50 && op <= 0x5a) return _unary(walk, op);
        if (op >= 0x60 && op <= 0x67) return _pair(walk, op);
        if (op == 0x70) return _call(walk);
        if (op != 0x71) _refuse(walk);
        uint256 size = _take(walk, 2);
        if (size == 0 || size > MAX_ENUMERATED) _refuse(walk);
        for (; size > 0; --size) {
            _expect(walk, WORD);
        }
        return LIST;
    }

    function _source(Walk memory walk, uint256 op) private pure returns (uint256 sort) {
        sort = WORD;
        if (op <= 0x20) {
            _take(walk, op);
        } else if (op == 0x21) {
            // 65,535 * 10^72 still fits a word.
            if (_take(walk, 3) & 0xff > 72) _refuse(walk);
        } else if (op == 0x22) {
            _take(walk, 2);
        } else if (op == 0x23 || op == 0x2a) {
            walk.needsCall = true;
            sort = _kind(walk, _take(walk, 1));
            uint256 size = op == 0x23 ? 1 : 2 * _take(walk, 1);
            if (size == 0) _refuse(walk);
            _take(walk, size);
        } else if (op <= 0x29) {
            if (op == 0x28) walk.needsCall = true;
        } else if (op == 0x2b) {
            uint256 size = _take(walk, 2);
            if (size > MAX_STRING_BYTES) _refuse(walk);
            _take(walk, size);
            sort = TEXT;
        } else if (op == 0x2c) {
            _items(walk);
            sort = LIST;
        } else {
            walk.needsCall = true;
            uint256 valueType = _take(walk, 1);
            if (op > 0x2e || valueType == 0 || valueType > uint256(ValueType.AddressSet)) _refuse(walk);
            _take(walk, 32);
            if (op == 0x2d && valueType == uint256(ValueType.String)) sort = TEXT;
            if (op == 0x2d && valueType >= uint256(ValueType.UintSet)) sort = LIST;
        }
    }

    function _unary(Walk memory walk, uint256 op) private pure returns (uint256) {
        _expect(walk, op == 0x58 || op == 0x59 ? TEXT : WORD);
        if (op == 0x50) _items(walk);
        else if (op >= 0x52 && op <= 0x55) _take(walk, 2);
        else if (op == 0x56) _meter(walk);
        else if (op == 0x57) _take(walk, 1);
        return op == 0x55 ? TEXT : op == 0x5a ? LIST : WORD;
    }

    function _pair(Walk memory walk, uint256 op) private pure returns (uint256) {
        bool givesText = op == 0x61 || op == 0x62;
        _expect(walk, givesText ? TEXT : op == 0x63 || op == 0x64 || op == 0x66 ? LIST : WORD);
        _expect(walk, op == 0x62 ? TEXT : op >= 0x64 && op <= 0x66 ? LIST : WORD);
        if (op <= 0x61) _take(walk, 2);
        if (op == 0x67) {
            _meter(walk);
            walk.needsCall = true;
            walk.charges = true;
        }
        return givesText ? TEXT : WORD;
    }

    function _call(Walk memory walk) private pure returns (uint256 sort) {
        _take(walk, 4);
        sort = _kind(walk, _take(walk, 1));
        uint256 n = _take(walk, 1);
        if (n > MAX_CALL_ARGUMENTS) _refuse(walk);
        // The last argument's kind is the lowest byte, and its value is on top of the stack.
        for (uint256 kinds = _take(walk, n); n > 0; --n) {
            _expect(walk, _kind(walk, kinds & 0xff));
            kinds >>= 8;
        }
        _expect(walk, WORD);
    }

    function _kind(Walk memory walk, uint256 kind) private pure returns (uint256) {
        if (kind > STRING_KIND) _refuse(walk);
        return kind == STRING_KIND ? TEXT : WORD;
    }

    function _items(Walk memory walk) private pure {
        uint256 width = _take(walk, 1);
        uint256 size = _take(walk, 2);
        if (width == 0 || width > 32 || size > MAX_ENUMERATED) _refuse(walk);
        _take(walk, width * size);
    }

    function _meter(Walk memory walk) private pure {
        _take(walk, 2);
        if (_take(walk, 5) == 0) _refuse(walk);
    }

    function _push(Walk memory walk, uint256 sort) private pure {
        (uint256 height, bytes memory stack) = (walk.height, walk.stack);
        if (height == stack.length) _refuse(walk);
        assembly ("memory-safe") {
            mstore8(add(add(stack, 0x20), height), sort)
            height := add(height, 1)
        }
        walk.height = height;
        if (height > walk.maxHeight) walk.maxHeight = height;
    }

    function _pop(Walk memory walk) private pure returns (uint256 sort) {
        (uint256 height, bytes memory stack) = (walk.height, walk.stack);
        if (height == walk.floor) _refuse(walk);
        assembly ("memory-safe") {
            sort := and(mload(add(stack, height)), 0xff)
            height := sub(height, 1)
        }
        walk.height = height;
    }

    function _expect(Walk memory walk, uint256 sort) private pure {
        if (_pop(walk) != sort) _refuse(walk);
    }

    /// @dev Narrows the walk to the bytes that a length covers, and returns the end to restore afterwards.
    function _enter(Walk memory walk) private pure returns (uint256 outer) {
        outer = walk.end;
        uint256 size = _length(walk);
        unchecked {
            walk.end = walk.at + size;
        }
        if (walk.end > outer) _refuse(walk);
    }

    function _length(Walk memory walk) private pure returns (uint256 size) {
        size = _take(walk, 1);
        if (size > 0x7f) size = (size & 0x7f) << 8 | _take(walk, 1);
    }

    /// @dev Passes over `size` bytes. If they are no more than 32, `value` is the number that they spell.
    function _take(Walk memory walk, uint256 size) private pure returns (uint256 value) {
        (uint256 at, bytes memory program) = (walk.at, walk.program);
        assembly ("memory-safe") {
            value := shr(sub(256, shl(3, size)), mload(add(add(program, 0x20), at)))
            at := add(at, size)
        }
        if (at > walk.end) _refuse(walk);
        walk.at = at;
    }

    function _refuse(Walk memory walk) private pure {
        revert IEngine.InvalidProgram(walk.at);
    }
}
