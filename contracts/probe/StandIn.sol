// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Cause, Unauthorized} from "../Denial.sol";

/// @notice Takes a context's place in a simulation, so that a probe can choose the answer that a target gets.
/// @dev Never deployed: a state override puts this code at the context's address, and fills slot 0.
contract StandIn {
    /// @notice The hash of the one question that gets a permit. Every other is denied.
    bytes32 public permitted;

    /// @dev The denial carries the question's hash, which shows both who raised it and what was asked.
    function enforceOrRevert(address key, uint256 value, bytes calldata data, bytes calldata)
        external
        view
        returns (bytes4)
    {
        bytes32 question = keccak256(abi.encodePacked(msg.sender, key, value, data));
        if (question == permitted) return msg.sig;
        revert Unauthorized(key, msg.sender, bytes4(data), Cause.ClauseFailed, uint256(question));
    }

    function admit(address key, address target, uint256 value, bytes calldata data, bytes calldata)
        external
        view
        returns (address subject, Cause cause, uint256 detail)
    {
        bytes32 question = keccak256(abi.encodePacked(target, key, value, data));
        return (key, question == permitted ? Cause.None : Cause.ClauseFailed, 0);
    }

    function canCall(address caller, address target, bytes4 selector) external view returns (bool) {
        return keccak256(abi.encodePacked(target, caller, selector)) == permitted;
    }

    function subjectOf(address key) external pure returns (address subject, Cause cause) {
        return (key, Cause.None);
    }
}
