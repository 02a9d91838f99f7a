// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Cause} from "../Denial.sol";
import {IDecisions} from "../interfaces/IDecisions.sol";
import {IDidRegistry} from "../interfaces/IDidRegistry.sol";

/// @notice Which key may act for which identity.
abstract contract Identities is IDecisions {
    struct Account {
        // 0 while the account acts for itself.
        address actsFor;
        bool suspended;
        bool administrator;
    }

    // 0 under `pkh`.
    IDidRegistry internal immutable REGISTRY;

    mapping(address => Account) internal _accounts;

    error NotARegistry(address registry);

    constructor(address registry) {
        if (registry != address(0) && registry.code.length == 0) revert NotARegistry(registry);
        REGISTRY = IDidRegistry(registry);
    }

    /// @inheritdoc IDecisions
    function actFor(address identity) external {
        if (address(REGISTRY) == address(0)) revert NoRegistry();
        bool itself = identity == msg.sender;
        if (!itself && !_isKey(identity, _ownerOf(identity), msg.sender)) revert NotAKeyOf(identity, msg.sender);
        _accounts[msg.sender].actsFor = itself ? address(0) : identity;
        emit KeyLinked(msg.sender, identity);
    }

    /// @inheritdoc IDecisions
    function subjectOf(address key) public view returns (address subject, Cause cause) {
        if (address(REGISTRY) == address(0)) return (key, Cause.None);
        Account storage account = _accounts[key];
        bool suspended;
        (subject, suspended) = (account.actsFor, account.suspended);
        if (subject == address(0)) subject = key;
        else suspended = suspended || _accounts[subject].suspended;
        if (suspended) return (subject, Cause.Suspended);
        if (!_isKey(subject, _ownerOf(subject), key)) return (subject, Cause.KeyNotValid);
    }

    function _ownerOf(address identity) internal view returns (address) {
        return address(REGISTRY) == address(0) ? identity : REGISTRY.identityOwner(identity);
    }

    function _isKey(address identity, address owner, address key) internal view returns (bool) {
        return key == owner || address(REGISTRY) != address(0) && REGISTRY.validDelegate(identity, "sigAuth", key);
    }
}
