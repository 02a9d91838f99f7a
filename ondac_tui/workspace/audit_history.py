"""Every version that a policy has had, from the context's events."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from ondac_tui.chain.events import block_call
from ondac_tui.chain.history import fold, shaping
from ondac_tui.chain.records import NO_STEP, Event
from ondac_tui.chain.rpc import checked
from ondac_tui.model import edits
from ondac_tui.model.context import Context, Policy
from ondac_tui.model.diff import Difference, diff
from ondac_tui.model.problems import ProblemsError
from ondac_tui.model.validation import policy_problems
from ondac_tui.policy.values import Address

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace


@dataclass(frozen=True, slots=True)
class PolicyVersion:
    # Counted from 1.
    number: int
    # The policy's name at the time.
    name: str
    policy: Policy
    revision: int
    block: int
    # None if the node no longer has the block.
    time: int | None
    transaction: str
    signers: tuple[Address, ...]
    # From the version before.
    differences: tuple[Difference, ...]


class _State(NamedTuple):
    event: Event
    signers: tuple[Address, ...]
    # The policies, and the bindings by which a diff tells a renaming.
    context: Context


def policy_history(workspace: Workspace, name: str) -> list[PolicyVersion]:
    """Newest first, through renamings, of the policy that last had this name. It may be deleted. Blocks."""
    states, name = _lifetime(_states(workspace), name)
    found = []
    for before, after in reversed(list(zip([None, *states], states, strict=False))):
        if name not in after.context.policies:
            break
        earlier = before.context if before else Context()
        if earlier.policies.get(name) == after.context.policies[name]:
            continue
        former = name if name in earlier.policies else _renamings(earlier, after.context).get(name, "")
        found.append((after, name, tuple(diff(_only(earlier, former), _only(after.context, name)))))
        name = former

    blocks = workspace.rpc.read([block_call(state.event.block) for state, _, _ in found])
    return [
        PolicyVersion(
            number=len(found) - index,
            name=then,
            policy=state.context.policies[then],
            revision=state.event.fields["revision"],
            block=state.event.block,
            time=int(block["timestamp"], 16) if checked(block) else None,
            transaction=state.event.transaction,
            signers=state.signers,
            differences=differences,
        )
        for index, ((state, then, differences), block) in enumerate(zip(found, blocks, strict=True))
    ]


def restored(context: Context, name: str, version: PolicyVersion) -> Context:
    """`context` with the policy as that version had it. Refused if it no longer fits, with the reasons."""
    policy, current = version.policy, context.policies.get(name)
    if current is not None and current.reference == policy.reference:
        # Events do not hold a reference's text, which has been read for the current one.
        policy = replace(policy, reference=current.reference)
    context = edits.set_policy(context, name, policy)
    if problems := policy_problems(context, name):
        raise ProblemsError(f"In today's context, version {version.number}", problems)
    return context


def _states(workspace: Workspace) -> list[_State]:
    """After each whole change that touched a policy. Between steps, a policy may be half written."""
    first, *events = shaping(workspace.snapshot.reading.events)
    ledger, states, waiting = fold([first]), list[_State](), list[Event]()
    signers: tuple[Address, ...] = ()
    policies: Mapping[str, Policy] = {}
    last_step = next((event for event in reversed(events) if event.name == "Changed"), None)
    for event in events:
        waiting.append(event)
        signers = event.fields.get("signers") or signers
        if event.fields.get("next") == NO_STEP or event is last_step:
            ledger, waiting = fold(waiting, ledger), []
            context = ledger.context
            if context.policies != policies:
                policies = context.policies
                kept = Context(policies=policies, targets=context.targets, bindings=context.bindings)
                states.append(_State(event, signers, replace(kept, names=context.names)))
    return states


def _lifetime(states: list[_State], name: str) -> tuple[list[_State], str]:
    """The states up to the last that holds the policy, and its name there."""
    end = max((number for number, state in enumerate(states, 1) if name in state.context.policies), default=0)
    while 0 < end < len(states):
        before, after = states[end - 1].context, states[end].context
        if name not in after.policies:
            later = next((new for new, old in _renamings(before, after).items() if old == name), None)
            if later is None:
                break
            name = later
        end += 1
    return states[:end], name


def _renamings(before: Context, after: Context) -> dict[str, str]:
    """Each new name of a policy, with its former one."""
    policies = (each for each in diff(before, after) if each.section == "policies")
    return {each.name: each.renamed_from for each in policies if each.renamed_from}


def _only(context: Context, name: str) -> Context:
    policies = {name: context.policies[name]} if name in context.policies else {}
    return Context(policies=policies, names=context.names)
