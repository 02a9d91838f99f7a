"""Acting on proposals: those posted on chain, and those that travel as files."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ondac_tui import storage
from ondac_tui.chain import proposal_file, proposals, submission
from ondac_tui.chain.records import Proposal, State
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.merge import merge
from ondac_tui.wording import count_of
from ondac_tui.workspace import disk
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.outbox import Outbox
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress, silent
from ondac_tui.workspace.review import Review
from ondac_tui.workspace.reviewer import Reviewer
from ondac_tui.workspace.snapshot import Snapshot
from ondac_tui.workspace.staging import Staging
from ondac_tui.workspace.submitter import StepCounter, Submitter

_SHOWN_CONFLICTS = 20


@dataclass(frozen=True)
class Proposals:
    _follower: Follower
    _staging: Staging
    _reviewer: Reviewer
    _submitter: Submitter
    _outbox: Outbox

    def find(self, id: str) -> str:
        """A proposal's whole id. Wherever an id is asked for, enough of its start will do."""
        return proposals.find(self._follower.current().reading, id).hex

    def review(self, id: str) -> Review:
        reading = self._follower.current().reading
        return self._reviewer.of_proposal(reading, proposals.find(reading, id))

    def approve(self, id: str, progress: Progress = silent, *, cosign: bool = False) -> Outcome:
        """Sign it, and execute it if it then can be."""
        counter = StepCounter(progress)
        with self._outbox.sending(counter) as sender:
            snapshot = self._follower.current()
            proposal = proposals.find(snapshot.reading, id)
            if not proposal.applied_steps:
                proposal = self._submitter.sign(snapshot, proposal, cosign=cosign)
            result = self._submitter.submit(sender, snapshot, proposal, counter)
        return self._submitter.report(result)

    def execute(self, id: str, progress: Progress = silent) -> Outcome:
        """Execute it, or start its delay, on the signatures that it has. Any account may."""
        counter = StepCounter(progress)
        with self._outbox.sending(counter) as sender:
            snapshot = self._follower.current()
            proposal = proposals.find(snapshot.reading, id)
            status = proposals.statuses(self._submitter.rpc, snapshot.reading, [proposal])[0]
            if status.state in (State.OPEN, State.WAITING, State.INCOMPLETE):
                raise OndacError(f"Proposal {proposal.short} cannot be executed yet.", status.summary)
            result = self._submitter.submit(sender, snapshot, proposal, counter)
        return self._submitter.report(result)

    def cancel(self, id: str, progress: Progress = silent) -> Outcome:
        with self._outbox.sending(progress) as sender:
            reading = self._follower.current().reading
            proposal = proposals.find(reading, id)
            receipt = submission.cancel(sender, reading, proposal)
        self._follower.refresh()
        return Outcome(
            "cancelled", f"Proposal {proposal.short} is cancelled.", proposal.hex, (receipt.transaction,)
        )

    def restage(self, id: str) -> Snapshot:
        review = self.review(id)
        return self._staging.adopt(review.before, review.after)

    def renewal(self, id: str, keep: Literal["mine", "theirs"] | None = None) -> Callable[[Context], Context]:
        """The edit that does today what the proposal meant to do. `mine` is the proposal's side."""
        review = self.review(id)

        def edit(live: Context) -> Context:
            merged = merge(review.before, review.after, live, prefer=keep or "mine")
            if merged.conflicts and keep is None:
                listed = "".join(f"\n  {conflict}" for conflict in merged.conflicts[:_SHOWN_CONFLICTS])
                raise OndacError(
                    f"Later changes conflict in {count_of(len(merged.conflicts), 'place')}:{listed}",
                    "Say which side to keep: `mine` is the proposal's, and `theirs` is the chain's.",
                )
            return merged.context

        return edit

    def export_file(self, id: str, path: Path) -> str:
        snapshot = self._follower.current()
        return _write(snapshot, proposals.find(snapshot.reading, id), path)

    def export_review(self, review: Review, path: Path) -> str:
        """Write a change as a proposal file without posting it, signed if the signer has a seat."""
        snapshot = self._follower.current()
        if review.is_empty:
            raise OndacError("The chain already matches, so there is nothing to propose.")
        if snapshot.revision != review.revision:
            raise OndacError("The context changed after this review was made.", "Review the change again.")
        proposal = review.proposal or proposals.draft(snapshot.reading, review.steps)
        if snapshot.signer and (snapshot.signer.administrator or snapshot.signer.locked):
            proposal = self._submitter.sign(snapshot, proposal)
        return _write(snapshot, proposal, path)

    def review_file(self, path: Path) -> Review:
        snapshot = self._follower.current()
        return self._reviewer.of_proposal(snapshot.reading, _read(snapshot, path))

    def import_file(self, path: Path, progress: Progress = silent, *, reviewed: str | None = None) -> Outcome:
        """Relay a file's signatures, adding none. It must still hold the proposal `reviewed`, if given."""
        counter = StepCounter(progress)
        with self._outbox.sending(counter) as sender:
            snapshot = self._follower.current()
            proposal = _read(snapshot, path)
            if reviewed not in (None, proposal.hex):
                raise OndacError(f"{path} changed after it was reviewed.", "Review it again.")
            result = self._submitter.submit(sender, snapshot, proposal, counter)
        return self._submitter.report(result)


def _read(snapshot: Snapshot, path: Path) -> Proposal:
    return proposal_file.adopt(proposal_file.load(disk.read_text(path)), snapshot.reading)


def _write(snapshot: Snapshot, proposal: Proposal, path: Path) -> str:
    storage.write_atomically(path, proposal_file.dump(proposal_file.export(snapshot.reading, proposal)))
    return proposal.hex
