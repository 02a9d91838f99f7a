// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice A contract that publishes rules for contexts to reference. Whoever can change a rule here decides
/// every request that is bound to it.
interface IPolicySource {
    /// @notice The rule as people read it; empty if there is none by this name.
    function textOf(bytes32 name) external view returns (string memory);

    /// @notice The rule as the engine links it, in the format that `engine/Linker.sol` draws.
    function templateOf(bytes32 name) external view returns (bytes memory);
}
