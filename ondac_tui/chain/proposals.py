"""Draft a change, sign it, and say how it stands. Nothing here sends a transaction."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ondac_tui.chain import approvals, identities
from ondac_tui.chain.counting import counted_approvals, unseated, valid_approvals
from ondac_tui.chain.operations import step_hashes
from ondac_tui.chain.reader import Snapshot
from ondac_tui.chain.records import Approval, Change, Proposal, State, Status
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.wording import show_time

LIFETIME = 7 * 86_400
# A draft steps past cancelled twins by a second each, and two nodes need not be at the same block.
_LEEWAY = 3_600


def draft(snapshot: Snapshot, steps: Sequence[bytes], lifetime: int = LIFETIME) -> Proposal:
    """A proposal of these steps: the live one on chain if there is one, so that approvals add up."""
    if not steps:
        raise OndacError("There is nothing to change.")
    first, description = step_hashes(tuple(steps))[0], snapshot.description
    same = [
        replace(each, steps=tuple(steps))
        for each in snapshot.proposals.values()
        if each.change.steps == first
    ]
    if fit := [each for each in same if _is_worth_joining(snapshot, each, lifetime)]:
        return max(fit, key=lambda each: (len(_backers(each)), each.change.expiry))
    change = Change(description.revision, snapshot.head.time + description.delay + lifetime, first)
    while change.id in snapshot.docket.cancelled:
        change = replace(change, expiry=change.expiry + 1)
    return Proposal(change, tuple(steps))


def outlasts(snapshot: Snapshot, proposal: Proposal, lifetime: int = LIFETIME) -> bool:
    """Whether a signature of it would stay valid for longer than one of a new draft."""
    return proposal.change.expiry > snapshot.head.time + snapshot.description.delay + lifetime + _LEEWAY


def _is_worth_joining(snapshot: Snapshot, proposal: Proposal, lifetime: int) -> bool:
    """Whoever it unseats could post it first, with an expiry that leaves no time to apply it."""
    if _settled_state(snapshot, proposal) is not None or outlasts(snapshot, proposal, lifetime):
        return False
    ready_at = proposal.ready_at or snapshot.head.time + snapshot.description.delay
    spare = proposal.change.expiry - max(ready_at, snapshot.head.time)
    return spare > (0 if _backers(proposal) else lifetime // 2)


def _backers(proposal: Proposal) -> set[Address]:
    return set(_signed(proposal)) - unseated(proposal)


def find(snapshot: Snapshot, text: str) -> Proposal:
    """By its id, or the start of it."""
    digits = text.strip().lower().removeprefix("0x")
    if not re.fullmatch("[0-9a-f]{4,64}", digits):
        raise OndacError(f"{text[:70]!r} is not a proposal's id.", "Give at least its first four hex digits.")
    found = [proposal for key, proposal in snapshot.proposals.items() if key.hex().startswith(digits)]
    if not found:
        raise OndacError(f"This context has no proposal 0x{digits}.", "`ondac-tui proposals` lists them.")
    if len(found) > 1:
        raise OndacError(f"{len(found)} proposals begin with 0x{digits}.", "Give more digits.")
    return found[0]


def brought_up_to_date(snapshot: Snapshot, proposal: Proposal) -> Proposal:
    """The proposal's steps and approvals, together with all that the chain knows of it."""
    cancelled_by = snapshot.docket.cancelled.get(proposal.id)
    posted = snapshot.proposals.get(proposal.id) or Proposal(proposal.change, (), cancelled_by=cancelled_by)
    if posted is proposal:
        return proposal
    return replace(
        posted,
        change=proposal.change,
        steps=proposal.steps if proposal.is_whole else posted.steps,
        approvals=tuple(dict.fromkeys((*posted.approvals, *proposal.approvals))),
    )


def seats(rpc: Rpc, snapshot: Snapshot, key: Address) -> tuple[Address, ...]:
    """The administrators that a key may act for today; those it owns come first."""
    if key in (snapshot.context.suspended or ()):
        return ()
    return identities.acted_for(rpc, snapshot.description.registry, snapshot.active_administrators, key)


def require_seats(rpc: Rpc, snapshot: Snapshot, key: Address) -> tuple[Address, ...]:
    found = seats(rpc, snapshot, key)
    if not found:
        raise OndacError(
            f"{key} is not the key of any administrator of this context.",
            "Sign with an administrator's current key. A rotated-out key, an expired delegate and a "
            "suspended identity cannot sign.",
        )
    return found


def approve(rpc: Rpc, snapshot: Snapshot, proposal: Proposal, signer: Signer) -> Proposal:
    """The proposal with this key's signature; as it was, if one more by this key would add nothing."""
    signer.check_chain(rpc)
    mine = require_seats(rpc, snapshot, signer.address)
    proposal = brought_up_to_date(snapshot, proposal)
    if proposal.applied_steps:
        return proposal
    [status] = statuses(rpc, snapshot, [proposal])
    require_live(status)
    approvals.require_whole(proposal)
    free = [seat for seat in mine if seat not in status.counted]
    if not free or any(each.key == signer.address for each in status.approvals):
        return proposal
    approval = approvals.sign(snapshot.chain_id, snapshot.address, proposal.change, signer, free[0])
    return approvals.with_approval(proposal, approval)


def add_signature(
    rpc: Rpc, snapshot: Snapshot, proposal: Proposal, administrator: Address, key: Address, signature: bytes
) -> Proposal:
    """Take a signature made elsewhere, by a hardware wallet or a contract account such as a Safe."""
    approval = Approval(administrator, key, signature)
    if not valid_approvals(rpc, snapshot.address, [(proposal.change, approval)]):
        raise OndacError(
            f"That is not a signature of this change by {key}, or that key may not act for {administrator}.",
            "Sign the proposal's own typed data, with an administrator's current key.",
        )
    return approvals.with_approval(proposal, approval)


def statuses(rpc: Rpc, snapshot: Snapshot, proposals: Iterable[Proposal] | None = None) -> list[Status]:
    known = [
        brought_up_to_date(snapshot, each)
        for each in (snapshot.proposals.values() if proposals is None else proposals)
    ]
    settled = [_settled_state(snapshot, each) for each in known]
    live = [each for each, state in zip(known, settled, strict=True) if state is None]
    counted = iter(counted_approvals(rpc, snapshot.address, live))
    return [
        _live_status(snapshot, each, next(counted))
        if state is None
        else _settled_status(snapshot, each, state)
        for each, state in zip(known, settled, strict=True)
    ]


def require_live(status: Status) -> None:
    proposal = status.proposal
    what = {
        State.APPLIED: "has already been applied",
        State.DROPPED: "was replaced by another change before its last step",
        State.OVERTAKEN: "was overtaken: the context has changed since it was made",
        State.EXPIRED: f"expired on {show_time(proposal.change.expiry)}",
        State.CANCELLED: f"was cancelled by {proposal.cancelled_by}",
    }.get(status.state)
    if what is not None:
        remedy = "" if status.state is State.APPLIED else "Restage it against the context as it is now."
        raise OndacError(f"Proposal {proposal.short} {what}.", remedy)


def _settled_state(snapshot: Snapshot, proposal: Proposal) -> State | None:
    """The state, if it no longer depends on approvals."""
    if proposal.id in snapshot.docket.finished:
        return State.APPLIED
    if proposal.applied_steps:
        return State.UNFINISHED if snapshot.docket.latest == proposal.id else State.DROPPED
    if proposal.id in snapshot.docket.cancelled:
        return State.CANCELLED
    if proposal.change.revision != snapshot.description.revision:
        return State.OVERTAKEN
    return State.EXPIRED if snapshot.head.time > proposal.change.expiry else None


def _signed(proposal: Proposal) -> tuple[Address, ...]:
    return tuple(dict.fromkeys(each.administrator for each in proposal.approvals))


def _settled_status(snapshot: Snapshot, proposal: Proposal, state: State) -> Status:
    lapsed = () if proposal.signers else _signed(proposal)
    return Status(
        proposal, state, proposal.signers, lapsed, (), snapshot.description.threshold, snapshot.head.time
    )


def _live_status(snapshot: Snapshot, proposal: Proposal, counting: tuple[Approval, ...]) -> Status:
    counted = tuple(each.administrator for each in counting)
    threshold, now = snapshot.description.threshold, snapshot.head.time
    if not proposal.is_whole:
        state = State.INCOMPLETE
    elif len(counted) < threshold:
        state = State.OPEN
    elif proposal.ready_at is None:
        state = State.APPROVED
    else:
        state = State.WAITING if now < proposal.ready_at else State.READY
    lapsed = tuple(each for each in _signed(proposal) if each not in counted)
    waiting = (
        tuple(each for each in snapshot.active_administrators if each not in counted)
        if len(counted) < threshold
        else ()
    )
    return Status(proposal, state, counted, lapsed, waiting, threshold, now, counting)
