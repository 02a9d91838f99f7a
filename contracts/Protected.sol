// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Cause, Unauthorized} from "./Denial.sol";
import {IDecisions} from "./interfaces/IDecisions.sol";

/// @notice The injection pattern: inherit, and put `authorized` on each function to guard.
/// @dev Caveats:
/// - A modifier sees the *outer* call's selector and arguments. Use it on external functions only: a public
///   function that another one calls would be judged as that other one.
/// - It works on view functions, but a binding that charges a meter denies under STATICCALL.
/// - It keeps nothing in storage, so it works behind a proxy. The target is then the proxy's address.
abstract contract Protected {
    address private immutable CONTEXT;

    /// @notice The address given as the context does not answer as one.
    error NotAContext(address context);

    /// @notice Reverts with `Unauthorized` unless the context permits this call.
    modifier authorized() {
        bytes memory noRequest;
        _asView(_authorize)(noRequest);
        _;
    }

    /// @notice The same, carrying request parameters; `Requests.sol` encodes them.
    modifier authorizedWith(bytes memory request) {
        _asView(_authorize)(request);
        _;
    }

    constructor(address context) {
        CONTEXT = context;
    }

    /// @notice The context that guards this contract. Override it to be able to move to another one.
    function ondacContext() public view virtual returns (address) {
        return CONTEXT;
    }

    /// @notice The identity that the caller acts for. Under `ethr` it may differ from `msg.sender`.
    function _subject() internal view returns (address) {
        (address subject, Cause cause) = IDecisions(ondacContext()).subjectOf(msg.sender);
        if (cause != Cause.None) revert Unauthorized(subject, address(this), msg.sig, cause, 0);
        return subject;
    }

    /// @dev `IDecisions.enforceOrRevert`, encoded by hand because every guarded call pays for it:
    ///   selector | key | value | 0x80 | request's offset | data's length | data | request's length | request
    function _authorize(bytes memory request) private {
        address context = ondacContext();
        bytes4 selector = IDecisions.enforceOrRevert.selector;
        bool permitted;
        assembly ("memory-safe") {
            let start := mload(0x40)
            let dataSize := and(add(calldatasize(), 31), not(31))
            mstore(start, shr(224, selector))
            mstore(add(start, 0x20), caller())
            mstore(add(start, 0x40), callvalue())
            mstore(add(start, 0x60), 0x80)
            mstore(add(start, 0x80), add(0xa0, dataSize))
            mstore(add(start, 0xa0), calldatasize())
            calldatacopy(add(start, 0xc0), 0, dataSize)
            let end := add(add(start, 0xc0), dataSize)
            let size := mload(request)
            mstore(end, size)
            for { let at := 0 } lt(at, size) {} {
                at := add(at, 0x20)
                end := add(end, 0x20)
                mstore(end, mload(add(request, at)))
            }
            if iszero(call(gas(), context, 0, add(start, 0x1c), add(sub(end, start), 4), 0x00, 0x20)) {
                returndatacopy(start, 0, returndatasize())
                revert(start, returndatasize())
            }
            permitted := and(eq(returndatasize(), 0x20), eq(mload(0x00), selector))
        }
        if (!permitted) revert NotAContext(context);
    }

    /// @dev Lets one modifier serve view functions and those whose binding charges a meter.
    function _asView(function(bytes memory) internal writes)
        private
        pure
        returns (function(bytes memory) internal view reads)
    {
        assembly ("memory-safe") {
            reads := writes
        }
    }
}
