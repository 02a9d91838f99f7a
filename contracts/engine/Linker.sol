// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IEngine} from "../interfaces/IEngine.sol";
import {MAX_BLOCK_DEPTH, MAX_PROGRAM_BYTES} from "../Limits.sol";
import {Validator} from "./Validator.sol";

/// @notice Turns a referenced rule into clauses. The rule names arguments, attributes, meters and parameters by
/// tags, and the binding says what code each tag stands for in this context.
///
///   reference = REFERENCE_VERSION, source:20, name:32, seesCall:1, length:2 head, length:2 tail, (tag:8 length:2 code)*
///   seesCall  = 0 on an authority target, where the rule may not read the call
///   head, tail = a frame and clauses: the request parameters that are needed, and the charges
///   template  = TEMPLATE_VERSION, token*                  it expands to a frame and clauses
///   token     = 0 length:2 bytes | 1 tag:8 | 2 | 3        bytes; a tag's code; open and close a length
///
/// @dev Every function reverts on malformed input.
library Linker {
    struct Reference {
        address source;
        bytes32 name;
        bool seesCall;
        bytes head;
        bytes tail;
        uint256 linksStart;
    }

    uint8 internal constant TEMPLATE_VERSION = 1;

    function parse(bytes calldata program) internal pure returns (Reference memory parsed) {
        parsed.source = address(bytes20(program[1:21]));
        parsed.name = bytes32(program[21:53]);
        parsed.seesCall = program[53] != 0;
        uint256 headEnd = _end(program, 54);
        parsed.head = program[56:headEnd];
        parsed.linksStart = _end(program, headEnd);
        parsed.tail = program[headEnd + 2:parsed.linksStart];
    }

    /// @notice Check a reference's own parts. Its tags' code is checked once it is in a rule.
    function check(bytes calldata program) internal pure returns (bool needsCall) {
        Reference memory parsed = parse(program);
        Validator.Walk memory head = Validator.check(parsed.head, 0);
        Validator.Walk memory tail = Validator.check(parsed.tail, 0);
        uint256 at = parsed.linksStart;
        while (at < program.length) at = _end(program, at + 8);
        // The parts share one frame with the rule, whose remembered reads must stay its own.
        if (at != program.length || head.reads + tail.reads > 0) revert IEngine.InvalidProgram(at);
        return parsed.seesCall || head.needsCall || tail.needsCall;
    }

    /// @return frame The words that the clauses need.
    /// @return clauses The head, the expanded and validated rule, and the tail.
    function link(bytes calldata program, bytes calldata template)
        internal
        pure
        returns (uint256 frame, bytes memory clauses)
    {
        Reference memory parsed = parse(program);
        bytes memory rule = _expand(template, program[parsed.linksStart:]);
        // The rule's owner decides requests, but charges no meter.
        Validator.Walk memory walk = Validator.check(rule, 0);
        if (walk.charges || walk.needsCall && !parsed.seesCall) revert IEngine.InvalidProgram(0);
        bytes[3] memory parts = [parsed.head, rule, parsed.tail];
        for (uint256 i = 0; i < parts.length; ++i) {
            (uint256 words, bytes memory rest) = _split(parts[i]);
            if (words > frame) frame = words;
            clauses = bytes.concat(clauses, rest);
        }
    }

    function _expand(bytes calldata template, bytes calldata links) private pure returns (bytes memory rule) {
        if (uint8(template[0]) != TEMPLATE_VERSION) revert IEngine.UnknownProgramVersion(uint8(template[0]));
        // A block opens two lengths: its own and its term's.
        uint256[] memory opened = new uint256[](2 * MAX_BLOCK_DEPTH + 1);
        uint256 depth = 0;
        // Nothing is allocated from here on, so `rule` can grow in place.
        rule = new bytes(0);
        for (uint256 at = 1; at < template.length;) {
            uint8 token = uint8(template[at++]);
            if (token == 0) {
                uint256 end = _end(template, at);
                _append(rule, template[at + 2:end]);
                at = end;
            } else if (token == 1) {
                _append(rule, _codeOf(bytes8(template[at:at + 8]), links));
                at += 8;
            } else if (token == 2) {
                opened[depth++] = rule.length;
                // Any two bytes will do, until the length is known.
                _append(rule, template[:2]);
            } else if (token == 3) {
                uint256 start = opened[--depth];
                bytes2 size = bytes2(uint16(0x8000 | rule.length - start - 2));
                (rule[start], rule[start + 1]) = (size[0], size[1]);
            } else {
                revert IEngine.InvalidProgram(at);
            }
        }
        if (depth > 0) revert IEngine.InvalidProgram(template.length);
    }

    function _codeOf(bytes8 tag, bytes calldata links) private pure returns (bytes calldata) {
        uint256 at = 0;
        // A tag that the binding does not know runs off the end, and reverts.
        while (bytes8(links[at:at + 8]) != tag) at = _end(links, at + 8);
        return links[at + 10:_end(links, at + 8)];
    }

    /// @dev `rule` must be the newest object in memory.
    function _append(bytes memory rule, bytes calldata code) private pure {
        if (rule.length + code.length > MAX_PROGRAM_BYTES) revert IEngine.InvalidProgram(rule.length);
        assembly ("memory-safe") {
            let end := add(add(rule, 0x20), mload(rule))
            calldatacopy(end, code.offset, code.length)
            mstore(rule, add(mload(rule), code.length))
            mstore(0x40, and(add(add(end, code.length), 31), not(31)))
        }
    }

    /// @dev Uses up `part`: `clauses` takes over its memory.
    function _split(bytes memory part) private pure returns (uint256 frame, bytes memory clauses) {
        frame = uint8(part[0]);
        uint256 width = 1;
        if (frame > 0x7f) (frame, width) = ((frame & 0x7f) << 8 | uint8(part[1]), 2);
        assembly ("memory-safe") {
            let size := sub(mload(part), width)
            clauses := add(part, width)
            mstore(clauses, size)
        }
    }

    /// @dev The end of the bytes that a two-byte length at `at` covers.
    function _end(bytes calldata data, uint256 at) private pure returns (uint256) {
        return at + 2 + uint16(bytes2(data[at:at + 2]));
    }
}
