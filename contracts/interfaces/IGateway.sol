// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Cause} from "../Denial.sol";

/// @notice The delegation pattern. The target sees the gateway as `msg.sender`, and the subject in the last
/// 20 bytes of its call data, as ERC-2771 has it.
interface IGateway {
    event Permitted(address indexed subject, address indexed target, address key, uint256 value, bytes data);
    event Denied(
        address indexed subject,
        address indexed target,
        address key,
        uint256 value,
        bytes data,
        bytes request,
        Cause cause,
        uint256 detail
    );

    error NoCode(address target);
    /// @notice The gateway keeps no ether, and passes back no more than the caller sent.
    error EtherRefused(address from, uint256 amount);
    error RefundFailed(address to, uint256 amount);

    /// @notice Forward a permitted call with its value. A denial reverts with `Unauthorized`.
    function execute(address target, bytes calldata data, bytes calldata request)
        external
        payable
        returns (bytes memory result);

    /// @notice The same, but a denial is an event, the value goes back, and `result` is the `Unauthorized` error.
    /// A permitted call that fails still reverts, with its own data.
    function tryExecute(address target, bytes calldata data, bytes calldata request)
        external
        payable
        returns (bool permitted, bytes memory result);

    function context() external view returns (address);

    function version() external pure returns (uint32);
}
