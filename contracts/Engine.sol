// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Cause} from "./Denial.sol";
import {PROGRAM_START, PROGRAM_VERSION, REFERENCE_VERSION} from "./engine/Format.sol";
import {FRAME, Interpreter, LAST_CHARGE} from "./engine/Interpreter.sol";
import {Linker} from "./engine/Linker.sol";
import {Validator} from "./engine/Validator.sol";
import {IEngine} from "./interfaces/IEngine.sol";
import {IPolicySource} from "./interfaces/IPolicySource.sol";
import {MAX_PROGRAM_BYTES, MAX_STRING_BYTES, VIEW_CALL_GAS} from "./Limits.sol";
import {Starvation} from "./Starvation.sol";

/// @notice The policy decision point: one stateless interpreter for any number of contexts.
contract Engine is IEngine {
    // Enough to read the longest template from storage.
    uint256 private constant TEMPLATE_GAS = 2_000_000;

    /// @notice Evaluate a program that `validate` accepts, by the packed call that `engine/Format.sol` draws.
    // solhint-disable-next-line payable-fallback, no-complex-fallback
    fallback() external {
        uint256 first;
        uint256 last;
        bool isStored;
        assembly ("memory-safe") {
            isStored := eq(byte(0, calldataload(PROGRAM_START)), PROGRAM_VERSION)
        }
        if (isStored) {
            assembly {
                let header := calldataload(PROGRAM_START)
                let frame := byte(1, header)
                let start := add(PROGRAM_START, 2)
                if gt(frame, 0x7f) {
                    frame := and(shr(232, header), 0x7fff)
                    start := add(start, 1)
                }
                first := add(FRAME, shl(5, frame))
                last := add(first, sub(calldataload(0x60), start))
                calldatacopy(first, start, sub(last, first))
            }
        } else {
            (uint256 frame, bytes memory clauses) = _resolve(msg.data[PROGRAM_START:uint256(bytes32(msg.data[0x60:]))]);
            assembly {
                first := add(FRAME, shl(5, frame))
                last := add(first, mload(clauses))
                mcopy(first, add(clauses, 0x20), mload(clauses))
                calldatacopy(LAST_CHARGE, calldatasize(), 0x60)
            }
        }
        Interpreter.run(first, last);
    }

    /// @inheritdoc IEngine
    function validate(bytes calldata program) external pure returns (bool needsCall) {
        if (program.length == 0 || program.length > MAX_PROGRAM_BYTES) revert InvalidProgram(program.length);
        uint8 programVersion = uint8(program[0]);
        if (programVersion == PROGRAM_VERSION) return Validator.check(program, 1).needsCall;
        if (programVersion == REFERENCE_VERSION) return Linker.check(program);
        revert UnknownProgramVersion(programVersion);
    }

    /// @notice The frame and clauses that a reference has with this template. Reverts if they cannot be run.
    function link(bytes calldata program, bytes calldata template)
        external
        pure
        returns (uint256 frame, bytes memory clauses)
    {
        return Linker.link(program, template);
    }

    /// @inheritdoc IEngine
    function probe(address target, bytes calldata data) external view returns (bool answered, bytes memory reply) {
        return _ask(target, data, VIEW_CALL_GAS, MAX_STRING_BYTES + 64);
    }

    /// @inheritdoc IEngine
    function version() external pure returns (uint32) {
        return 1;
    }

    /// @dev Fetches and links a referenced rule, or ends the call with a denial.
    function _resolve(bytes calldata program) private view returns (uint256 frame, bytes memory clauses) {
        if (uint8(program[0]) != REFERENCE_VERSION) revert UnknownProgramVersion(uint8(program[0]));
        Linker.Reference memory parsed = Linker.parse(program);
        bytes memory question = abi.encodeCall(IPolicySource.templateOf, (parsed.name));
        (, bytes memory reply) = _ask(parsed.source, question, TEMPLATE_GAS, MAX_PROGRAM_BYTES + 96);
        if (reply.length >= 64) {
            (uint256 offset, uint256 size) = abi.decode(reply, (uint256, uint256));
            if (offset == 32 && size <= reply.length - 64) {
                uint256 gasBefore = gasleft();
                // An outside call, so that a malformed template is a denial with a cause rather than a revert.
                try this.link(program, abi.decode(reply, (bytes))) returns (uint256 words, bytes memory linked) {
                    return (words, linked);
                } catch {
                    Starvation.revertIfStarved(gasBefore);
                }
            }
        }
        uint256 cause = uint256(Cause.BrokenReference);
        assembly ("memory-safe") {
            mstore(0x00, cause)
            mstore(0x20, 0)
            return(0x00, 0x40)
        }
    }

    /// @dev A STATICCALL that can cost no more than `gasLimit` and the copying of `maxReply` bytes.
    function _ask(address target, bytes memory question, uint256 gasLimit, uint256 maxReply)
        private
        view
        returns (bool answered, bytes memory reply)
    {
        uint256 gasBefore = gasleft();
        uint256 size;
        assembly ("memory-safe") {
            answered := staticcall(gasLimit, target, add(question, 0x20), mload(question), 0, 0)
            size := returndatasize()
        }
        if (!answered && gasBefore < gasLimit + gasLimit / 16) Starvation.revertIfStarved(gasBefore);
        if (!answered || size > maxReply) return (false, "");
        reply = new bytes(size);
        assembly ("memory-safe") {
            returndatacopy(add(reply, 0x20), 0, size)
        }
    }
}
