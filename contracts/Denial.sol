// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice Why a request was denied. New causes are only ever added at the end.
enum Cause {
    None,
    // No policy is bound to this target and selector.
    Unbound,
    Frozen,
    // A change that goes in steps is under way, and it affects this target.
    Held,
    // The request came by another enforcement pattern than the target's.
    WrongPattern,
    Suspended,
    // The caller is neither the identity's owner nor a valid `sigAuth` delegate.
    KeyNotValid,
    // `detail` is the parameter's name, as a `bytes32` string.
    MissingParameter,
    // `detail` is the clause's index in the program, from 0.
    ClauseFailed,
    BrokenEngine,
    BrokenReference
}

/// @notice A denial. Any contract can revert with these bytes: trust them only from the context's own frame.
error Unauthorized(address subject, address target, bytes4 selector, Cause cause, uint256 detail);
