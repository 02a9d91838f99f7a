"""Which approvals count. The contract does the counting, so what is shown is what would happen."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from ondac_tui.chain.abi import artifact
from ondac_tui.chain.node_errors import call_failed
from ondac_tui.chain.operations import Kind, MalformedChange, operations_in
from ondac_tui.chain.records import Approval, Change, Proposal
from ondac_tui.chain.rpc import Rpc, checked, eth_call
from ondac_tui.policy.values import Address


def valid_approvals(
    rpc: Rpc, context: Address, candidates: Sequence[tuple[Change, Approval]]
) -> list[tuple[Change, Approval]]:
    """Those that would count, each taken alone."""
    counts = _count(rpc, context, [(change, [approval]) for change, approval in candidates])
    return [each for each, counted in zip(candidates, counts, strict=True) if counted]


def counted_approvals(
    rpc: Rpc, context: Address, proposals: Sequence[Proposal]
) -> list[tuple[Approval, ...]]:
    """For each proposal, the approvals that count together.

    Each is tried alone first. Otherwise one administrator could post approvals by contract accounts
    that later burn all gas, and so keep the others' from being counted.
    """
    valid = set(valid_approvals(rpc, context, [(p.change, each) for p in proposals for each in p.approvals]))
    chosen = [_one_each(p, [each for each in p.approvals if (p.change, each) in valid]) for p in proposals]
    shared = [index for index, approvals in enumerate(chosen) if len(approvals) > 1]
    # Only the contract knows whether two administrators have one owner.
    counts = _count(rpc, context, [(proposals[index].change, chosen[index]) for index in shared])
    for index, counted in zip(shared, counts, strict=True):
        if counted:
            chosen[index] = tuple(each for each in chosen[index] if each.administrator in counted)
    return chosen


def _one_each(proposal: Proposal, approvals: Sequence[Approval]) -> tuple[Approval, ...]:
    """One for each administrator and each key. A key that signed for several yields to the others.

    Of two approvals with one owner the contract counts the first. Those whom the change unseats go last,
    or one could take another's owner for their own, approve by a contract, and refuse at execution.
    """
    leaving = unseated(proposal)
    seats = {
        each.key: {other.administrator for other in approvals if other.key == each.key} for each in approvals
    }
    chosen: dict[Address, Approval] = {}
    for each in sorted(approvals, key=lambda one: (one.administrator in leaving, len(seats[one.key]))):
        if all(other.key != each.key for other in chosen.values()):
            chosen.setdefault(each.administrator, each)
    return tuple(chosen.values())


def unseated(proposal: Proposal) -> set[Address]:
    """Whom it removes or suspends. They cannot cancel it, but may try to stall it."""
    found: set[Address] = set()
    with suppress(MalformedChange):
        for kind, payload in operations_in(b"".join(proposal.steps[:1])):
            if kind in (Kind.REMOVE_ADMINISTRATOR, Kind.SUSPEND):
                found.add(Address.from_bytes(payload[:20]))
    return found


def _count(
    rpc: Rpc, context: Address, questions: Sequence[tuple[Change, Sequence[Approval]]]
) -> list[tuple[Address, ...]]:
    contract = artifact("Context")
    replies = rpc.read([eth_call(context, contract.encode("count", *each)) for each in questions])
    return [() if call_failed(reply) else contract.decode("count", checked(reply)) for reply in replies]
