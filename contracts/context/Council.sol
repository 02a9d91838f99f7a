// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {Approval, Change} from "../interfaces/IAdministration.sol";
import {MAX_ADMINISTRATORS, MAX_DELAY} from "../Limits.sol";
import {Identities} from "./Identities.sol";
import {State} from "./State.sol";

/// @notice Who the administrators are, and which approvals count.
abstract contract Council is State, Identities {
    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
    bytes32 private constant APPROVAL_TYPE =
        keccak256("Approval(address administrator,uint64 revision,uint64 expiry,bytes32 steps)");

    address[] internal _administrators;
    // Approvals that were posted, by `_approvalKey`. One that its key posted itself needs no signature.
    mapping(bytes32 => bool) internal _posted;

    error InvalidAdministrator(address administrator);
    error TooManyAdministrators();
    error UnreachableThreshold(uint256 threshold, uint256 ableToSign);
    error DelayTooLong(uint256 delay);

    function _addAdministrator(address identity) internal {
        Account storage account = _accounts[identity];
        // None of these three could ever sign.
        if (account.administrator || identity == address(0) || identity == address(this) || identity == GATEWAY) {
            revert InvalidAdministrator(identity);
        }
        if (_administrators.length == MAX_ADMINISTRATORS) revert TooManyAdministrators();
        account.administrator = true;
        _administrators.push(identity);
    }

    function _removeAdministrator(address identity) internal {
        if (!_accounts[identity].administrator) revert InvalidAdministrator(identity);
        _accounts[identity].administrator = false;
        uint256 position = 0;
        while (_administrators[position] != identity) ++position;
        _administrators[position] = _administrators[_administrators.length - 1];
        _administrators.pop();
    }

    function _setDelay(uint32 delay) internal {
        if (delay > MAX_DELAY) revert DelayTooLong(delay);
        _delay = delay;
    }

    function _setSuspended(address identity, bool suspended) internal {
        if (address(REGISTRY) == address(0)) revert NoRegistry();
        _accounts[identity].suspended = suspended;
    }

    /// @dev Counts as `_count` does: suspended administrators not at all, and those with one owner as one.
    function _requireReachableThreshold() internal view {
        address[] memory owners = new address[](_administrators.length);
        uint256 able = 0;
        for (uint256 i = 0; i < owners.length; ++i) {
            address identity = _administrators[i];
            address owner = _ownerOf(identity);
            bool suspended = _accounts[identity].suspended || _accounts[owner].suspended;
            if (!suspended && !_among(owner, owners, able)) owners[able++] = owner;
        }
        if (_threshold == 0 || _threshold > able) revert UnreachableThreshold(_threshold, able);
    }

    /// @dev An identity has one owner, so owners that differ are administrators that differ.
    function _count(Change calldata change, Approval[] calldata approvals)
        internal
        view
        returns (address[] memory signers)
    {
        signers = new address[](approvals.length);
        address[] memory spent = new address[](2 * approvals.length);
        uint256 counted = 0;
        for (uint256 i = 0; i < approvals.length; ++i) {
            Approval calldata approval = approvals[i];
            (bool valid, address owner) = _check(change, approval);
            if (!valid || _among(owner, spent, 2 * counted) || _among(approval.key, spent, 2 * counted)) continue;
            (spent[2 * counted], spent[2 * counted + 1]) = (owner, approval.key);
            signers[counted++] = approval.administrator;
        }
        assembly ("memory-safe") {
            mstore(signers, counted)
        }
    }

    function _check(Change calldata change, Approval calldata approval)
        internal
        view
        returns (bool valid, address owner)
    {
        (valid, owner) = _speaksFor(approval.administrator, approval.key);
        if (!valid) return (false, owner);
        bytes32 digest = _digest(change, approval.administrator);
        if (approval.signature.length == 0) {
            return (msg.sender == approval.key || _posted[_approvalKey(change, approval)], owner);
        }
        // ECDSA first, whatever the key's code: an EIP-7702 account has both.
        (address recovered, ECDSA.RecoverError fault,) = ECDSA.tryRecoverCalldata(digest, approval.signature);
        valid = fault == ECDSA.RecoverError.NoError && recovered == approval.key
            || SignatureChecker.isValidERC1271SignatureNowCalldata(approval.key, digest, approval.signature);
    }

    function _speaksFor(address administrator, address key) internal view returns (bool speaks, address owner) {
        Account storage account = _accounts[administrator];
        if (!account.administrator || account.suspended || _accounts[key].suspended) return (false, address(0));
        owner = _ownerOf(administrator);
        speaks = _isKey(administrator, owner, key);
    }

    /// @dev A signed approval and a sent one are kept apart: a contract account can take a signature back.
    function _approvalKey(Change calldata change, Approval calldata approval) internal pure returns (bytes32) {
        return keccak256(abi.encode(change, approval.administrator, approval.key, approval.signature.length == 0));
    }

    function _digest(Change calldata change, address administrator) private view returns (bytes32) {
        return MessageHashUtils.toTypedDataHash(
            keccak256(abi.encode(DOMAIN_TYPE, keccak256("OnDAC"), keccak256("1"), block.chainid, address(this))),
            keccak256(abi.encode(APPROVAL_TYPE, administrator, change))
        );
    }

    function _among(address account, address[] memory accounts, uint256 size) private pure returns (bool) {
        for (uint256 i = 0; i < size; ++i) {
            if (accounts[i] == account) return true;
        }
        return false;
    }
}
