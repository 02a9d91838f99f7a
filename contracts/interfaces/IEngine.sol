// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice The stateless interpreter that contexts share. Evaluation itself is a packed call, which
/// `Engine.sol` draws.
interface IEngine {
    /// @param at The offset in the program at which it stopped making sense.
    error InvalidProgram(uint256 at);
    error UnknownProgramVersion(uint8 version);

    /// @notice Revert unless this engine can run `program`.
    /// @return needsCall Whether it reads arguments, the value or request parameters, or charges a meter.
    function validate(bytes calldata program) external view returns (bool needsCall);

    /// @notice Make a view call exactly as a rule does, so that a preview sees what the rule would.
    /// @return answered False if the call failed or its reply is longer than any that a rule accepts.
    function probe(address target, bytes calldata data) external view returns (bool answered, bytes memory reply);

    function version() external pure returns (uint32);
}
