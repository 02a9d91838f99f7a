// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Approval, Change, IAdministration, Link} from "../interfaces/IAdministration.sol";
import {FROZEN} from "./Entries.sol";
import {Operations} from "./Operations.sol";

/// @notice The life of a change: posted, approved, scheduled, cancelled, executed.
/// @dev Invariant: `_apply` is reached only with a step that the threshold approved against the revision
/// that its change began at.
abstract contract Proposals is IAdministration, Operations {
    struct Proposal {
        bool posted;
        bool cancelled;
        uint64 readyAt;
        // The hash of the first step that is still to be posted, or 0.
        bytes32 unposted;
    }

    mapping(bytes32 id => Proposal) private _proposals;
    // Both matter only while `_unfinished`.
    bytes32 private _running;
    bytes32 internal _nextStep;

    error AlreadyFrozen(address target);
    error EngineNotRechecked(uint256 targets);

    /// @inheritdoc IAdministration
    function propose(Change calldata change, bytes calldata operations, bytes32 next, Approval calldata approval)
        external
    {
        (bytes32 id, Proposal storage proposal) = _open(change);
        if (proposal.posted) revert AlreadyPosted(id);
        proposal.posted = true;
        proposal.unposted = change.steps;
        emit Proposed(_link(), id, change);
        post(id, operations, next);
        approve(change, approval);
    }

    /// @inheritdoc IAdministration
    function post(bytes32 id, bytes calldata operations, bytes32 next) public {
        _requireStep(_proposals[id].unposted, operations, next);
        _proposals[id].unposted = next;
        emit StepPosted(_link(), id, next, operations);
    }

    /// @inheritdoc IAdministration
    function approve(Change calldata change, Approval calldata approval) public {
        (bytes32 id, Proposal storage proposal) = _open(change);
        if (!proposal.posted) revert NotPosted(id);
        (bool valid,) = _check(change, approval);
        if (!valid) revert InvalidApproval(approval.administrator, approval.key);
        bytes32 key = _approvalKey(change, approval);
        if (_posted[key]) revert AlreadyApproved(approval.administrator, approval.key);
        _posted[key] = true;
        emit Approved(_link(), id, approval);
    }

    /// @inheritdoc IAdministration
    function schedule(Change calldata change, Approval[] calldata approvals) external {
        (bytes32 id, Proposal storage proposal) = _open(change);
        // The delay is for reading the change, so all of it must be there to read.
        if (!proposal.posted || proposal.unposted != 0) revert NotPosted(id);
        if (proposal.readyAt != 0) revert AlreadyScheduled(proposal.readyAt);
        _requireThreshold(change, approvals);
        uint64 readyAt = uint64(block.timestamp + _delay);
        if (readyAt > change.expiry) revert ExpiresTooSoon(change.expiry, readyAt);
        proposal.readyAt = readyAt;
        emit Scheduled(_link(), id, readyAt);
    }

    /// @inheritdoc IAdministration
    function execute(Change calldata change, bytes calldata operations, bytes32 next, Approval[] calldata approvals)
        external
    {
        (bytes32 id, Proposal storage proposal) = _open(change);
        _requireStep(change.steps, operations, next);
        address[] memory signers = _requireThreshold(change, approvals);
        if (_delay > 0) {
            if (proposal.readyAt == 0) revert NotScheduled(id);
            if (block.timestamp < proposal.readyAt) revert NotReady(proposal.readyAt);
        }
        _step(id, signers, operations, next);
    }

    /// @inheritdoc IAdministration
    function resume(bytes calldata operations, bytes32 next) external {
        _requireStep(_unfinished ? _nextStep : bytes32(0), operations, next);
        _step(_running, new address[](0), operations, next);
    }

    /// @inheritdoc IAdministration
    function cancel(Change calldata change, bytes calldata operations, bytes32 next, address administrator) external {
        _requireAdministrator(administrator);
        (bytes32 id, Proposal storage proposal) = _open(change);
        _requireStep(change.steps, operations, next);
        if (_unseats(operations, administrator) || _unseats(operations, msg.sender)) {
            revert CannotCancelOwnRemoval(administrator);
        }
        (proposal.cancelled, _anyCancelled) = (true, true);
        emit Cancelled(_link(), id, administrator);
    }

    /// @inheritdoc IAdministration
    function freeze(address target, address administrator) external {
        _requireAdministrator(administrator);
        if (_targets[target].flags & FROZEN != 0) revert AlreadyFrozen(target);
        _mark(target, FROZEN, true);
        emit Frozen(_link(), target, administrator);
    }

    /// @inheritdoc IAdministration
    function count(Change calldata change, Approval[] calldata approvals) external view returns (address[] memory) {
        return _count(change, approvals);
    }

    function _link() internal returns (Link memory link) {
        uint40 serial = _lastSerial + 1;
        link = Link(serial, _lastBlock);
        (_lastSerial, _lastBlock) = (serial, uint40(block.number));
    }

    function _step(bytes32 id, address[] memory signers, bytes calldata operations, bytes32 next) private {
        uint40 revision = _revision + 1;
        (_revision, _unfinished, _anyCancelled) = (revision, next != 0, false);
        if (next != 0) (_running, _nextStep) = (id, next);
        emit Changed(_link(), id, revision, signers, next, operations);
        _apply(operations);
        if (next == 0 && _uncheckedTargets > 0) revert EngineNotRechecked(_uncheckedTargets);
    }

    /// @dev The proposal of a change that can still be executed.
    function _open(Change calldata change) private view returns (bytes32 id, Proposal storage proposal) {
        if (change.revision != _revision) revert Overtaken(change.revision, _revision);
        if (block.timestamp > change.expiry) revert Expired(change.expiry);
        id = keccak256(abi.encode(change));
        proposal = _proposals[id];
        if (_anyCancelled && proposal.cancelled) revert WasCancelled(id);
    }

    function _requireThreshold(Change calldata change, Approval[] calldata approvals)
        private
        view
        returns (address[] memory signers)
    {
        signers = _count(change, approvals);
        if (signers.length < _threshold) revert BelowThreshold(signers.length, _threshold);
    }

    function _requireAdministrator(address administrator) private view {
        (bool speaks,) = _speaksFor(administrator, msg.sender);
        if (!speaks) revert NotAdministrator(administrator, msg.sender);
    }

    function _requireStep(bytes32 expected, bytes calldata operations, bytes32 next) private pure {
        bytes32 given = keccak256(abi.encode(keccak256(operations), next));
        if (given != expected) revert WrongStep(expected, given);
    }
}
