"""Fold a context's events into what it holds, and into its proposals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from ondac_tui.chain.ledger import Ledger, replay
from ondac_tui.chain.records import NO_STEP, Approval, Change, Event, Proposal
from ondac_tui.errors import OndacError
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address

_SHAPING = ("Created", "Changed", "Frozen")


def shaping(events: Iterable[Event], revision: int | None = None) -> list[Event]:
    """The events that make the ledger: all, or those up to the end of a revision."""
    found = []
    for event in events:
        if revision is not None and event.name == "Changed" and event.fields["revision"] > revision:
            break
        if event.name in _SHAPING:
            found.append(event)
    return found


def fold(events: Iterable[Event], ledger: Ledger | None = None) -> Ledger:
    """The ledger after `events`, which start with `Created` or go on from `ledger`."""
    for name, run in groupby(shaping(events), key=lambda event: event.name):
        fields = [event.fields for event in run]
        if (name == "Created") != (ledger is None) or (name == "Created" and len(fields) > 1):
            ledger = None
            break
        if ledger is None:
            made = fields[0]
            ledger = Ledger.created(made["engine"], made["administrators"], made["threshold"], made["delay"])
        elif name == "Changed":
            ledger = replay(ledger, [each["operations"] for each in fields])
        else:
            for each in fields:
                ledger = ledger.freeze(each["target"])
    if ledger is None:
        raise OndacError("The context's history does not begin, once, with its creation.")
    return ledger


@dataclass(frozen=True, slots=True)
class Docket:
    """What the events say about changes."""

    proposals: Mapping[bytes, Proposal] = field(default_factory=dict)
    # By id, with who did it. A change that travels as a file can be cancelled without being posted.
    cancelled: Mapping[bytes, Address] = field(default_factory=dict)
    # The changes whose last step was applied.
    finished: frozenset[bytes] = frozenset()
    # The change whose step was applied most recently.
    latest: bytes | None = None

    def after(self, events: Sequence[Event]) -> Docket:
        if not events:
            return self
        proposals, cancelled = dict(self.proposals), dict(self.cancelled)
        finished, latest = set(self.finished), self.latest
        for event in events:
            if (key := event.fields.get("proposal")) is None:
                continue
            if event.name == "Proposed":
                proposals[key] = Proposal(Change(**event.fields["change"]), (), block=event.block)
            elif event.name == "Cancelled":
                cancelled[key] = event.fields["administrator"]
            elif event.name == "Changed":
                latest = key
                if key not in proposals:
                    proposals[key] = _unposted(event)
                if event.fields["next"] == NO_STEP:
                    finished.add(key)
            if key in proposals:
                proposals[key] = _updated(proposals[key], event)
        return Docket(proposals, cancelled, frozenset(finished), latest)


def _unposted(event: Event) -> Proposal:
    fields = event.fields
    change = Change(fields["revision"] - 1, 0, keccak(keccak(fields["operations"]) + fields["next"]))
    return Proposal(change, (), block=event.block, executed_as=fields["proposal"])


def _updated(proposal: Proposal, event: Event) -> Proposal:
    fields = event.fields
    match event.name:
        case "StepPosted":
            posted = proposal.posted_steps
            steps = (
                proposal.steps if posted < len(proposal.steps) else (*proposal.steps, fields["operations"])
            )
            return replace(proposal, steps=steps, posted_steps=posted + 1)
        case "Approved":
            approvals = (*proposal.approvals, Approval(**fields["approval"]))
            return replace(proposal, approvals=approvals, posted_approvals=approvals)
        case "Scheduled":
            return replace(proposal, ready_at=fields["readyAt"])
        case "Cancelled":
            return replace(proposal, cancelled_by=fields["administrator"])
        case "Changed":
            done = proposal.applied_steps
            steps = proposal.steps if done < len(proposal.steps) else (*proposal.steps, fields["operations"])
            signers = proposal.signers or fields["signers"]
            return replace(proposal, steps=steps, applied_steps=done + 1, signers=signers)
    return proposal
