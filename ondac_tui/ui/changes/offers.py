"""What the signer can do with a reviewed change, and what would come of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Protocol

from ondac_tui.ui.changes.wording import span
from ondac_tui.wording import count_of
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress
from ondac_tui.workspace.review import Review
from ondac_tui.workspace.snapshot import ProposalView, Snapshot
from ondac_tui.workspace.workspace import Workspace

Send = Callable[[Progress], Outcome]


class _Sign(Protocol):
    def __call__(self, progress: Progress, /, *, cosign: bool = False) -> Outcome: ...


@dataclass(frozen=True)
class Offer:
    label: str
    effect: str
    send: Send


@dataclass(frozen=True)
class Offers:
    main: Offer | None = None
    # Adds the signer's signature and no other.
    alone: Offer | None = None
    # Why there is no main offer. It holds `{action}` for keys.
    obstacle: str = ""


def for_staged(workspace: Workspace, review: Review) -> Offers:
    sign = partial(workspace.changes.apply, review)
    if review.resumes:
        effect = "Sends the rest of a change that stopped midway. That needs no new signature."
        return _unsigned(workspace.snapshot, Offer("finish", effect, sign))
    return _signing(workspace, sign, None)


def for_outdated(snapshot: Snapshot) -> Offers:
    """The context has moved since the review: by another change, or by the first steps of this one."""
    if snapshot.unfinished:
        return Offers(obstacle="A change stopped midway. Close this, and press {review} to finish it.")
    return Offers(obstacle="The context has changed since this review was made. Close it, and review again.")


def for_proposal(workspace: Workspace, review: Review) -> Offers:
    snapshot, id = workspace.snapshot, review.proposal_id
    proposal = next((each for each in snapshot.proposals if each.id == id), None)
    if proposal is None or not proposal.is_open:
        return Offers(obstacle=f"This proposal is {proposal.state if proposal else 'no longer open'}.")
    if proposal.state == "open":
        return _signing(workspace, partial(workspace.proposals.approve, id), proposal)
    offers = _executing(snapshot, proposal, partial(workspace.proposals.execute, id))
    if not can_add_signature(snapshot, proposal):
        return offers
    # An approval that counts now can still fail when it is used.
    effect = "Adds your signature as a spare, and then does what can be done."
    return replace(offers, alone=Offer("sign too", effect, partial(workspace.proposals.approve, id)))


def can_add_signature(snapshot: Snapshot, proposal: ProposalView) -> bool:
    signer = snapshot.signer
    return signer is not None and not _cannot_sign(snapshot) and signer.administrator not in proposal.signed


def _executing(snapshot: Snapshot, proposal: ProposalView, execute: Send) -> Offers:
    if proposal.state == "ready" and snapshot.delay:
        effect = f"It has its signatures. This starts its delay of {span(snapshot.delay)}."
        return _unsigned(snapshot, Offer("start the delay", effect, execute))
    if proposal.state in ("ready", "due"):
        return _unsigned(snapshot, Offer("execute", "It has its signatures. This applies it now.", execute))
    left = span((proposal.ready_at or 0) - snapshot.now, 4)
    return Offers(obstacle=f"It is approved, and can be executed in {left}.")


def for_file(workspace: Workspace, review: Review, path: Path) -> Offers:
    snapshot = workspace.snapshot
    claimed = {each.administrator for each in review.proposal.approvals} if review.proposal else set()
    names = ", ".join(sorted(map(snapshot.name, claimed))) or "nobody"
    ending = f"starts the delay of {span(snapshot.delay)}" if snapshot.delay else "executes the change"
    relay = Offer(
        "send",
        f"The file is signed by {names}; {snapshot.threshold} must. "
        f"This sends the signatures that prove valid, and {ending} if they are enough.",
        partial(workspace.proposals.import_file, path, reviewed=review.proposal_id),
    )
    signer = snapshot.signer
    if _cannot_sign(snapshot) or (signer and signer.administrator in claimed):
        return _unsigned(snapshot, relay)
    own = Offer("sign and send", "Adds your signature first.", partial(workspace.changes.apply, review))
    return Offers(relay, own)


def _cannot_send(snapshot: Snapshot) -> str:
    if snapshot.read_only:
        return "This connection is read-only. Connect with a signer, or export the change for one."
    return "" if snapshot.signer else "There is no signer. Press {signer} to choose one."


def _cannot_sign(snapshot: Snapshot) -> str:
    signer = snapshot.signer
    # Whose seat a locked keystore holds is known only once it is open.
    if signer and not signer.locked and signer.administrator is None:
        return f"{signer.label} is not an administrator. Press {{signer}} to sign as someone else."
    return _cannot_send(snapshot)


def _unsigned(snapshot: Snapshot, offer: Offer) -> Offers:
    obstacle = _cannot_send(snapshot)
    return Offers(obstacle=obstacle) if obstacle else Offers(offer)


def _signing(workspace: Workspace, sign: _Sign, proposal: ProposalView | None) -> Offers:
    snapshot = workspace.snapshot
    signer = snapshot.signer
    if obstacle := _cannot_sign(snapshot):
        return Offers(obstacle=obstacle)
    assert signer is not None
    signed = proposal.signed if proposal else ()
    has_signed = signer.administrator in signed
    missing = snapshot.threshold - len(signed) - (not has_signed)
    verb, ending = (
        ("schedule", f"starts the delay of {span(snapshot.delay)}")
        if snapshot.delay
        else ("apply", "applies it now")
    )
    signs = f"Signs as {signer.label}"
    if missing <= 0:
        return Offers(Offer(f"sign and {verb}", f"{signs}, and {ending}.", sign))
    posts = "posts your approval" if proposal else "posts a proposal"
    needs = count_of(missing, "more signature")
    alone = Offer(
        "approve" if proposal else "propose", f"{signs}, and {posts} for {missing} more to sign.", sign
    )
    if workspace.signers.can_cosign:
        others = count_of(missing, "other demo administrator")
        effect = f"Signs as {others}" if has_signed else f"{signs} and {others}"
        together = Offer(f"sign and {verb}", f"{effect}, and {ending}.", partial(sign, cosign=True))
        return Offers(together, None if has_signed else alone)
    if has_signed:
        return Offers(obstacle=f"You have signed, and it needs {needs}. Press {{signer}} to switch signer.")
    return Offers(alone)
