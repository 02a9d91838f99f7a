// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IEngine} from "../interfaces/IEngine.sol";
import {MAX_BINDINGS_PER_TARGET, MAX_RULE_BYTES} from "../Limits.sol";
import {AUTHORITY, ENGINE_REPLACED, Entries, Entry, FROZEN, HELD, NEEDS_CALL, PATTERN} from "./Entries.sol";
import {State} from "./State.sol";

/// @notice Changes to targets, policies, bindings and the engine.
/// @dev Invariants: each entry carries its target's flags; a bound policy and a bound target exist.
abstract contract Bindings is State {
    using Entries for Entry;

    error NotAnEngine(address engine);
    error InvalidTarget(address target);
    error UnknownTarget(address target);
    error TargetStillBound(address target);
    error UnknownPolicy(uint256 policy);
    error PolicyStillBound(uint256 policy);
    error RuleTooLong(uint256 size);
    error NotBound(address target, bytes4 selector);
    error TooManyBindings(address target);
    error AuthorityCannotSeeCall(address target, bytes4 selector);

    function _requireEngine(address engine) internal view {
        // A program with no clauses: the least that an engine of this format must accept.
        (bool answered, bytes memory reply) = engine.staticcall(abi.encodeCall(IEngine.validate, (hex"0101")));
        if (!answered || reply.length != 32) revert NotAnEngine(engine);
    }

    /// @dev Each target must be rechecked before the change ends.
    function _setEngine(address engine) internal {
        _requireEngine(engine);
        _laterEngine = IEngine(engine);
        ++_engineEpoch;
        _uncheckedTargets = _targetCount;
    }

    /// @dev Has the present engine validate up to `count` more of a target's programs, and points them at it.
    /// It works from the end of the list, so unbinding in between can move no entry out of its reach.
    function _recheck(address account, uint256 count) internal {
        Target storage target = _target(account);
        if (_isChecked(target)) return;
        uint256 left = target.selectors.length;
        if (target.engineEpoch == _engineEpoch && target.toRecheck < left) left = target.toRecheck;
        for (; left > 0 && count > 0; --count) {
            _revalidate(account, target.selectors[--left]);
        }
        (target.engineEpoch, target.toRecheck) = (_engineEpoch, uint16(left));
        if (left == 0) --_uncheckedTargets;
    }

    function _setTarget(address account, uint256 pattern) internal {
        if (
            account == address(0) || account == address(this) || account == GATEWAY || pattern == 0 || pattern > PATTERN
        ) {
            revert InvalidTarget(account);
        }
        Target storage target = _targets[account];
        uint256 flags = target.flags;
        if (flags == 0) {
            target.engineEpoch = _engineEpoch;
            ++_targetCount;
        }
        if (flags & PATTERN != pattern) _setFlags(account, flags & ~PATTERN | pattern);
    }

    function _removeTarget(address account) internal {
        Target storage target = _target(account);
        if (target.selectors.length > 0) revert TargetStillBound(account);
        if (!_isChecked(target)) --_uncheckedTargets;
        --_targetCount;
        delete _targets[account];
    }

    /// @dev Sets or clears `FROZEN` or `HELD`. Doing so twice is no error, or a freeze could block a change.
    function _mark(address account, uint256 flag, bool set) internal {
        uint256 flags = _target(account).flags;
        _setFlags(account, set ? flags | flag : flags & ~flag);
    }

    function _setPolicy(uint256 id, uint256 ruleSize) internal {
        if (ruleSize > MAX_RULE_BYTES) revert RuleTooLong(ruleSize);
        if (_policies[id].exists) return;
        if (id != ++_lastPolicy) revert UnknownPolicy(id);
        _policies[id].exists = true;
    }

    function _removePolicy(uint256 id) internal {
        if (!_policies[id].exists) revert UnknownPolicy(id);
        if (_policies[id].bindings > 0) revert PolicyStillBound(id);
        delete _policies[id];
    }

    function _bind(address account, bytes4 selector, uint32 policy, bytes calldata program) internal {
        uint256 flags = _validate(account, selector, program, _target(account).flags);
        _enlist(account, selector, policy).store(program, flags);
    }

    /// @dev Keeps the target's list of selectors and the policies' counts of bindings.
    function _enlist(address account, bytes4 selector, uint32 policy) private returns (Entry storage entry) {
        Target storage target = _targets[account];
        entry = _entry(account, selector);
        uint32 earlier = entry.policy;
        if (earlier == 0) {
            if (target.selectors.length == MAX_BINDINGS_PER_TARGET) revert TooManyBindings(account);
            entry.position = uint16(target.selectors.length);
            target.selectors.push(selector);
        }
        if (earlier != policy || earlier == 0) {
            if (!_policies[policy].exists) revert UnknownPolicy(policy);
            if (earlier != 0) --_policies[earlier].bindings;
            ++_policies[policy].bindings;
            entry.policy = policy;
        }
    }

    function _unbind(address account, bytes4 selector) internal {
        Entry storage entry = _entry(account, selector);
        if (entry.policy == 0) revert NotBound(account, selector);
        --_policies[entry.policy].bindings;
        bytes4[] storage selectors = _targets[account].selectors;
        bytes4 moved = selectors[selectors.length - 1];
        selectors[entry.position] = moved;
        _entry(account, moved).position = entry.position;
        selectors.pop();
        (entry.head, entry.tail, entry.policy, entry.position) = (0, 0, 0, 0);
    }

    function _setFlags(address account, uint256 flags) private {
        Target storage target = _targets[account];
        target.flags = uint8(flags);
        for (uint256 i = 0; i < target.selectors.length; ++i) {
            bytes4 selector = target.selectors[i];
            Entry storage entry = _entry(account, selector);
            uint256 head = entry.head & ~(PATTERN | FROZEN | HELD) | flags;
            _requireSight(account, selector, head);
            entry.head = head;
        }
    }

    function _revalidate(address account, bytes4 selector) private {
        Entry storage entry = _entry(account, selector);
        uint256 flags = _validate(account, selector, entry.read(), _targets[account].flags);
        entry.head = entry.head & ~uint256(0xff) | flags;
    }

    /// @dev Adds to a target's flags those that belong to one program.
    function _validate(address account, bytes4 selector, bytes memory program, uint256 flags)
        private
        view
        returns (uint256)
    {
        if (_engine().validate(program)) flags |= NEEDS_CALL;
        _requireSight(account, selector, flags);
        return _engineEpoch == 0 ? flags : flags | ENGINE_REPLACED;
    }

    function _requireSight(address account, bytes4 selector, uint256 flags) private pure {
        if (flags & (PATTERN | NEEDS_CALL) == AUTHORITY | NEEDS_CALL) revert AuthorityCannotSeeCall(account, selector);
    }

    function _isChecked(Target storage target) private view returns (bool) {
        return target.engineEpoch == _engineEpoch && target.toRecheck == 0;
    }

    function _target(address account) private view returns (Target storage target) {
        target = _targets[account];
        if (target.flags == 0) revert UnknownTarget(account);
    }
}
