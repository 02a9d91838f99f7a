// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Cause} from "../Denial.sol";

/// @notice The side of a context that answers requests.
/// @dev A `key` is the account that calls; a `subject` is the identity that it acts for.
interface IDecisions {
    /// @notice `key` now acts for `identity`; for itself if they are equal.
    event KeyLinked(address indexed key, address indexed identity);

    error NotGateway(address caller);
    error NoRegistry();
    error NotAKeyOf(address identity, address key);

    /// @notice The injection pattern: the caller is the target. Charges meters, or reverts with `Unauthorized`.
    /// @dev Named for a selector that sorts early: the dispatcher tries them in order.
    /// @return This function's selector.
    function enforceOrRevert(address key, uint256 value, bytes calldata data, bytes calldata request)
        external
        returns (bytes4);

    /// @notice The delegation pattern, for the gateway alone. Charges meters if `cause` is `None`.
    function admit(address key, address target, uint256 value, bytes calldata data, bytes calldata request)
        external
        returns (address subject, Cause cause, uint256 detail);

    /// @notice The authority pattern: OpenZeppelin's `IAuthority`. False for a target of another pattern.
    function canCall(address caller, address target, bytes4 selector) external view returns (bool);

    /// @notice What a request would get by the target's own pattern. Charges nothing.
    /// @param who A key if `isKey`; else an identity, taken to call with a valid key.
    function decide(address who, bool isKey, address target, uint256 value, bytes calldata data, bytes calldata request)
        external
        view
        returns (address subject, Cause cause, uint256 detail);

    /// @notice Make the caller's requests count as `identity`'s, while the registry lets it act for that identity.
    /// @dev ERC-1056 cannot be searched by key, and anyone can name any key as a delegate, so the key must say so.
    function actFor(address identity) external;

    /// @notice The identity that `key` acts for, and `Suspended` or `KeyNotValid` if it may not.
    function subjectOf(address key) external view returns (address subject, Cause cause);

    /// @notice One word of storage. The engine reads attributes and meters with it; see `Slots.sol`.
    /// @dev Its selector sorts first, which spares each read 400 gas of dispatch.
    function readValue(bytes32 slot) external view returns (bytes32);

    /// @notice What is really enforced for a function. `policy` is 0 if it is unbound.
    function bindingOf(address target, bytes4 selector) external view returns (uint32 policy, bytes memory program);
}
