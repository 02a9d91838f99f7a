"""The proposals that are worth showing, and where each stands."""

from __future__ import annotations

from collections import defaultdict

from ondac_tui.chain.proposals import statuses
from ondac_tui.chain.reader import Snapshot as Reading
from ondac_tui.chain.records import State, Status
from ondac_tui.chain.rpc import Rpc
from ondac_tui.workspace.snapshot import ProposalState, ProposalView

# A proposal that came to nothing stays in the list this long after its expiry, so that it can be restaged.
SHOWN_AFTER_EXPIRY = 14 * 24 * 3600

_STATES: dict[State, ProposalState] = {
    State.INCOMPLETE: "incomplete",
    State.OPEN: "open",
    State.APPROVED: "ready",
    State.WAITING: "scheduled",
    State.READY: "due",
    State.OVERTAKEN: "overtaken",
    State.EXPIRED: "expired",
    State.CANCELLED: "cancelled",
}


def proposal_views(rpc: Rpc, reading: Reading) -> tuple[ProposalView, ...]:
    shown = [
        proposal
        for proposal in reversed(list(reading.proposals.values()))
        if not proposal.applied_steps and proposal.change.expiry + SHOWN_AFTER_EXPIRY > reading.head.time
    ]
    found = statuses(rpc, reading, shown) if shown else []
    sent: defaultdict[object, list[str]] = defaultdict(list)
    for event in reading.events if found else ():
        sent[event.fields.get("proposal")].append(event.transaction)
    return tuple(_view(status, sent[status.proposal.id]) for status in found if status.state in _STATES)


def _view(status: Status, transactions: list[str]) -> ProposalView:
    proposal = status.proposal
    return ProposalView(
        id=proposal.hex,
        state=_STATES[status.state],
        revision=proposal.change.revision,
        expiry=proposal.change.expiry,
        ready_at=proposal.ready_at,
        proposer=proposal.approvals[0].administrator if proposal.approvals else None,
        block=proposal.block,
        signed=tuple(status.counted),
        waiting=tuple(status.waiting_for),
        threshold=status.threshold,
        lapsed=tuple(status.lapsed),
        transactions=tuple(dict.fromkeys(transactions)),
    )
