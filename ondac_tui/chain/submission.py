"""The transactions that carry a proposal from its first approval to its last step."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

from ondac_tui.chain import proposals, reverts
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.approvals import require_whole
from ondac_tui.chain.counting import unseated, valid_approvals
from ondac_tui.chain.errors import NodeUnreachable, RateLimited, Reverted, RpcError
from ondac_tui.chain.events import events_in
from ondac_tui.chain.reader import Snapshot, read
from ondac_tui.chain.records import NO_STEP, Approval, Call, Outcome, Proposal, Receipt, State, Status
from ondac_tui.chain.sender import Sender
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

OnStep = Callable[[int, int], None]


def submit(sender: Sender, snapshot: Snapshot, proposal: Proposal, on_step: OnStep | None = None) -> Outcome:
    """Do all that can be done for a proposal now. After an interruption, call it again.

    `on_step` hears how many of the transactions that this takes are done, and their number.
    """
    rpc = sender.rpc
    recovered = [each for each in sender.recover() if each.call.to == snapshot.address]
    snapshot = read(rpc, snapshot.address, snapshot)
    [status] = proposals.statuses(rpc, snapshot, [proposal])
    proposal, state = status.proposal, status.state
    result: Literal["applied", "proposed", "scheduled"] = "applied"
    calls: list[Call] = []
    if state is not State.APPLIED:
        proposals.require_live(status)
        require_whole(proposal)
        if state is State.UNFINISHED:
            calls = _resuming(snapshot, proposal, proposal.applied_steps)
        elif state is State.READY or (state is State.APPROVED and not snapshot.description.delay):
            # If such an approval fails the execution, ours must not be lost with it.
            calls = _posting(sender, snapshot, proposal) if _doubted(status) else []
            calls += [_executing(sender, snapshot, status), *_resuming(snapshot, proposal, 1)]
        else:
            calls = _posting(sender, snapshot, proposal)
            result = "proposed" if state is State.OPEN else "scheduled"
    must_schedule = result == "scheduled" and state is State.APPROVED
    total = len(calls) + must_schedule
    receipts: list[Receipt] = []
    while len(receipts) < total:
        done = len(receipts)
        if on_step is not None:
            on_step(done, total)
        with _naming_the_doubted(status):
            call = calls[done] if done < len(calls) else _scheduling(sender, snapshot, status)
            receipts.append(sender.send(call))
    if on_step is not None and total:
        on_step(total, total)
    return Outcome(
        result,
        _as_it_stands(snapshot, proposal, receipts),
        tuple(each.transaction for each in recovered + receipts),
        sum(each.gas_used for each in recovered + receipts),
    )


def cancel(sender: Sender, snapshot: Snapshot, proposal: Proposal) -> Receipt:
    """Veto a change that has not begun. Any one administrator can, but not their own removal."""
    [status] = proposals.statuses(sender.rpc, snapshot, [proposal])
    proposals.require_live(status)
    proposal = status.proposal
    if status.state is State.UNFINISHED:
        raise OndacError(
            f"Proposal {proposal.short} is partly applied, so it cannot be cancelled.",
            "Finish it, or apply another change in its place.",
        )
    first_step = proposal.steps[0], _after_first_step(snapshot, proposal)
    *others, last = proposals.require_seats(sender.rpc, snapshot, sender.address)

    def as_administrator(seat: Address) -> Receipt:
        return sender.send(
            _call(snapshot, "Cancel the proposal", "cancel", proposal.change, *first_step, seat)
        )

    for seat in others:
        try:
            return as_administrator(seat)
        except Reverted as error:
            if reverts.error_name(error.data) != "CannotCancelOwnRemoval":
                raise
    return as_administrator(last)


def freeze(sender: Sender, snapshot: Snapshot, target: Address) -> Receipt:
    """Deny every request to a target at once. Thawing it is an ordinary change."""
    seat = proposals.require_seats(sender.rpc, snapshot, sender.address)[0]
    return sender.send(_call(snapshot, "Freeze the target", "freeze", target, seat))


def approval_call(snapshot: Snapshot, proposal: Proposal, administrator: Address, key: Address) -> Call:
    """What a contract account such as a Safe sends, as `key`, to approve without a signature."""
    proposal, approval = proposals.brought_up_to_date(snapshot, proposal), Approval(administrator, key, b"")
    require_whole(proposal)
    if proposal.posted_steps:
        return _call(snapshot, "Approve", "approve", proposal.change, approval)
    return _call(snapshot, "Propose", "propose", proposal.change, *_step(proposal, 0), approval)


def _call(snapshot: Snapshot, label: str, function: str, *arguments: Any) -> Call:
    return artifact("Context").call(snapshot.address, function, *arguments, label=label)


def _step(proposal: Proposal, index: int) -> tuple[bytes, bytes]:
    return proposal.steps[index], proposal.hashes[index + 1]


def _label(verb: str, proposal: Proposal, index: int) -> str:
    total = len(proposal.steps)
    return f"{verb} the change" if total == 1 else f"{verb} step {index + 1} of {total}"


def _after_first_step(snapshot: Snapshot, proposal: Proposal) -> bytes:
    """A proposal that is only partly posted can be cancelled too."""
    if proposal.is_whole:
        return proposal.hashes[1]
    posts = (e.fields for e in snapshot.events if e.name == "StepPosted")
    return next((bytes(fields["next"]) for fields in posts if fields["proposal"] == proposal.id), NO_STEP)


def _doubted(status: Status) -> list[Address]:
    """Those whom the change unseats, and whose posted approvals it needs."""
    leaving, needed = unseated(status.proposal), status.approvals[: status.threshold]
    posted = status.proposal.posted_approvals
    return [
        each.administrator for each in needed if each in posted and {each.administrator, each.key} & leaving
    ]


@contextmanager
def _naming_the_doubted(status: Status) -> Iterator[None]:
    try:
        yield
    except Reverted as error:
        if reverts.error_name(error.data) == "BelowThreshold" and (doubted := _doubted(status)):
            raise Reverted(
                f"Proposal {status.proposal.short} needs the approval of {', '.join(map(str, doubted))}, "
                "whom it unseats, and that approval fails in a transaction.",
                "The other approvals are posted. Ask one more administrator to approve it.",
                data=error.data,
            ) from None
        raise


def _with_enough(sender: Sender, status: Status, build: Callable[[Sequence[Approval]], Call]) -> Call:
    """A call with just the threshold of approvals.

    A contract account can answer one way when counted and another when it matters. So where there
    are approvals to spare, each is left out in turn until the call simulates.
    """
    approvals, threshold = status.approvals, status.threshold
    if len(approvals) > threshold:
        for left_out in reversed(range(threshold + 1)):
            call = build([each for index, each in enumerate(approvals[: threshold + 1]) if index != left_out])
            try:
                sender.estimate(call)
            except (NodeUnreachable, RateLimited):
                raise
            except RpcError:
                continue
            return call
    return build(approvals)


def _executing(sender: Sender, snapshot: Snapshot, status: Status) -> Call:
    proposal = status.proposal

    def build(approvals: Sequence[Approval]) -> Call:
        # The sender's own transaction is its consent, which spares checking a signature.
        given = [replace(each, signature=b"") if each.key == sender.address else each for each in approvals]
        label = _label("Apply", proposal, 0)
        return _call(snapshot, label, "execute", proposal.change, *_step(proposal, 0), given)

    return _with_enough(sender, status, build)


def _scheduling(sender: Sender, snapshot: Snapshot, status: Status) -> Call:
    change = status.proposal.change
    return _with_enough(
        sender, status, lambda given: _call(snapshot, "Start the delay", "schedule", change, given)
    )


def _resuming(snapshot: Snapshot, proposal: Proposal, first: int) -> list[Call]:
    return [
        _call(snapshot, _label("Apply", proposal, index), "resume", *_step(proposal, index))
        for index in range(first, len(proposal.steps))
    ]


def _posting(sender: Sender, snapshot: Snapshot, proposal: Proposal) -> list[Call]:
    """Post the steps and the valid approvals that the chain lacks."""
    posted = {(each.administrator, each.key) for each in proposal.posted_approvals}
    unposted = [each for each in proposal.approvals if (each.administrator, each.key) not in posted]
    valid = valid_approvals(sender.rpc, snapshot.address, [(proposal.change, each) for each in unposted])
    fresh = list({(each.administrator, each.key): each for _, each in valid}.values())
    calls = []
    if not proposal.posted_steps:
        if not fresh:
            raise OndacError(
                "A proposal needs one administrator's approval before it can be posted.",
                "Sign it with an administrator's current key.",
            )
        label = _label("Post", proposal, 0)
        calls.append(_call(snapshot, label, "propose", proposal.change, *_step(proposal, 0), fresh.pop(0)))
    for index in range(max(proposal.posted_steps, 1), len(proposal.steps)):
        calls.append(
            _call(snapshot, _label("Post", proposal, index), "post", proposal.id, *_step(proposal, index))
        )
    return calls + [_call(snapshot, "Post an approval", "approve", proposal.change, each) for each in fresh]


def _as_it_stands(snapshot: Snapshot, proposal: Proposal, receipts: list[Receipt]) -> Proposal:
    """From the receipts, so that a node that goes away now cannot turn a success into an error."""
    docket = snapshot.docket.after([e for each in receipts for e in events_in(each, snapshot.address)])
    return proposals.brought_up_to_date(replace(snapshot, docket=docket), proposal)
