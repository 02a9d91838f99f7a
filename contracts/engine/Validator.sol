// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IEngine} from "../interfaces/IEngine.sol";
import {MAX_BLOCK_DEPTH, MAX_CALL_ARGUMENTS, MAX_ENUMERATED, MAX_FRAME_WORDS, MAX_STRING_BYTES} from "../Limits.sol";
import {ValueType} from "../Slots.sol";
import {STRING_KIND} from "./Format.sol";

/// @notice Checks what the interpreter takes on trust: every instruction is known and lies within its term,
/// finds values of the right sort on the stack, and stays within the frame. `Format.sol` lists the instructions.
library Validator {
    enum Sort {
        None,
        Word,
        Text,
        List
    }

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
        _require(walk, frame <= MAX_FRAME_WORDS);
        walk.stack = new bytes(frame);
        _terms(walk);
        // An instruction with many operands spills the top of the stack: one word more.
        _require(walk, walk.maxHeight + walk.reads < frame);
    }

    function _terms(Walk memory walk) private pure {
        while (walk.at < walk.end) {
            uint256 outer = _enter(walk);
            _require(walk, _term(walk) == Sort.Word);
            walk.end = outer;
        }
    }

    function _term(Walk memory walk) private pure returns (Sort sort) {
        uint256 outerFloor = walk.floor;
        walk.floor = walk.height;
        while (walk.at < walk.end) {
            uint256 op = _take(walk, 1);
            _push(walk, op >> 4 == 4 ? _block(walk, op) : _instruction(walk, op));
        }
        _require(walk, walk.height == walk.floor + 1);
        sort = Sort(uint8(walk.stack[--walk.height]));
        walk.floor = outerFloor;
    }

    function _block(Walk memory walk, uint256 op) private pure returns (Sort sort) {
        _require(walk, op <= 0x42 && ++walk.blockDepth <= MAX_BLOCK_DEPTH);
        uint256 outer = _enter(walk);
        // The value that the block will give has its place on the stack already.
        _push(walk, Sort.Word);
        if (op == 0x42) {
            uint256 index = _take(walk, 1);
            sort = _term(walk);
            _remember(walk, index, sort);
        } else {
            _terms(walk);
            sort = Sort.Word;
        }
        --walk.height;
        --walk.blockDepth;
        walk.end = outer;
    }

    function _remember(Walk memory walk, uint256 index, Sort sort) private pure {
        uint256 shift = index % 128 * 2;
        uint256 earlier = walk.readSorts[index / 128] >> shift & 3;
        _require(walk, earlier == 0 || earlier == uint256(sort));
        walk.readSorts[index / 128] |= uint256(sort) << shift;
        if (index >= walk.reads) walk.reads = index + 1;
    }

    /// @dev Takes an instruction's operands, pops its inputs, and returns the sort that it pushes.
    function _instruction(Walk memory walk, uint256 op) private pure returns (Sort) {
        if (op < 0x30) return _source(walk, op);
        if (op <= 0x3b) {
            _pop(walk, Sort.Word);
            _pop(walk, Sort.Word);
            return Sort.Word;
        }
        if (op >= 0x50 && op <= 0x5a) return _unary(walk, op);
        if (op >= 0x60 && op <= 0x67) return _pair(walk, op);
        if (op == 0x70) return _call(walk);
        _require(walk, op == 0x71);
        uint256 size = _take(walk, 2);
        _require(walk, size > 0 && size <= MAX_ENUMERATED);
        for (; size > 0; --size) {
            _pop(walk, Sort.Word);
        }
        return Sort.List;
    }

    function _source(Walk memory walk, uint256 op) private pure returns (Sort sort) {
        sort = Sort.Word;
        if (op <= 0x20) {
            _skip(walk, op);
        } else if (op == 0x21) {
            // 65,535 * 10^72 still fits a word.
            _require(walk, _take(walk, 3) & 0xff <= 72);
        } else if (op == 0x22) {
            _skip(walk, 2);
        } else if (op == 0x23 || op == 0x2a) {
            walk.needsCall = true;
            sort = _kind(walk, _take(walk, 1));
            uint256 size = op == 0x23 ? 1 : 2 * _take(walk, 1);
            _require(walk, size > 0);
            _skip(walk, size);
        } else if (op <= 0x29) {
            if (op == 0x28) walk.needsCall = true;
        } else if (op == 0x2b) {
            uint256 size = _take(walk, 2);
            _require(walk, size <= MAX_STRING_BYTES);
            _skip(walk, size);
            sort = Sort.Text;
        } else if (op == 0x2c) {
            _items(walk);
            sort = Sort.List;
        } else {
            walk.needsCall = true;
            uint256 valueType = _take(walk, 1);
            _require(walk, op <= 0x2e && valueType > 0 && valueType <= uint256(ValueType.AddressSet));
            _skip(walk, 32);
            if (op == 0x2d && valueType == uint256(ValueType.String)) sort = Sort.Text;
            if (op == 0x2d && valueType >= uint256(ValueType.UintSet)) sort = Sort.List;
        }
    }

    function _unary(Walk memory walk, uint256 op) private pure returns (Sort) {
        _pop(walk, op == 0x58 || op == 0x59 ? Sort.Text : Sort.Word);
        if (op == 0x50) _items(walk);
        else if (op >= 0x52 && op <= 0x55) _skip(walk, 2);
        else if (op == 0x56) _meter(walk);
        else if (op == 0x57) _skip(walk, 1);
        return op == 0x55 ? Sort.Text : op == 0x5a ? Sort.List : Sort.Word;
    }

    function _pair(Walk memory walk, uint256 op) private pure returns (Sort) {
        bool givesText = op == 0x61 || op == 0x62;
        _pop(walk, givesText ? Sort.Text : op == 0x63 || op == 0x64 || op == 0x66 ? Sort.List : Sort.Word);
        _pop(walk, op == 0x62 ? Sort.Text : op >= 0x64 && op <= 0x66 ? Sort.List : Sort.Word);
        if (op <= 0x61) _skip(walk, 2);
        if (op == 0x67) {
            _meter(walk);
            walk.needsCall = true;
            walk.charges = true;
        }
        return givesText ? Sort.Text : Sort.Word;
    }

    function _call(Walk memory walk) private pure returns (Sort sort) {
        _skip(walk, 4);
        sort = _kind(walk, _take(walk, 1));
        uint256 n = _take(walk, 1);
        _require(walk, n <= MAX_CALL_ARGUMENTS);
        // The last argument's kind is the lowest byte, and its value is on top of the stack.
        for (uint256 kinds = _take(walk, n); n > 0; --n) {
            _pop(walk, _kind(walk, kinds & 0xff));
            kinds >>= 8;
        }
        _pop(walk, Sort.Word);
    }

    function _kind(Walk memory walk, uint256 kind) private pure returns (Sort) {
        _require(walk, kind <= STRING_KIND);
        return kind == STRING_KIND ? Sort.Text : Sort.Word;
    }

    function _items(Walk memory walk) private pure {
        uint256 width = _take(walk, 1);
        uint256 size = _take(walk, 2);
        _require(walk, width > 0 && width <= 32 && size <= MAX_ENUMERATED);
        _skip(walk, width * size);
    }

    function _meter(Walk memory walk) private pure {
        _skip(walk, 2);
        _require(walk, _take(walk, 5) > 0);
    }

    function _push(Walk memory walk, Sort sort) private pure {
        _require(walk, walk.height < walk.stack.length);
        walk.stack[walk.height++] = bytes1(uint8(sort));
        if (walk.height > walk.maxHeight) walk.maxHeight = walk.height;
    }

    function _pop(Walk memory walk, Sort sort) private pure {
        _require(walk, walk.height > walk.floor && uint8(walk.stack[--walk.height]) == uint8(sort));
    }

    /// @dev Narrows the walk to the bytes that a length covers, and returns the end to restore afterwards.
    function _enter(Walk memory walk) private pure returns (uint256 outer) {
        outer = walk.end;
        uint256 size = _length(walk);
        walk.end = walk.at + size;
        _require(walk, walk.end <= outer);
    }

    function _length(Walk memory walk) private pure returns (uint256 size) {
        size = _take(walk, 1);
        if (size > 0x7f) size = (size & 0x7f) << 8 | _take(walk, 1);
    }

    function _take(Walk memory walk, uint256 width) private pure returns (uint256 value) {
        bytes memory program = walk.program;
        uint256 at = walk.at;
        _skip(walk, width);
        assembly ("memory-safe") {
            value := shr(sub(256, shl(3, width)), mload(add(add(program, 0x20), at)))
        }
    }

    function _skip(Walk memory walk, uint256 size) private pure {
        _require(walk, walk.at + size <= walk.end);
        walk.at += size;
    }

    function _require(Walk memory walk, bool condition) private pure {
        if (!condition) revert IEngine.InvalidProgram(walk.at);
    }
}
