"""Reviewing and applying a change, and the one thing that needs no change: a freeze."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from ondac_tui.chain import proposals, submission
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.diff import diff
from ondac_tui.model.problems import unknown
from ondac_tui.wording import count_of
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.outbox import Outbox
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress, Step, silent
from ondac_tui.workspace.review import Review
from ondac_tui.workspace.reviewer import Reviewer
from ondac_tui.workspace.snapshot import Snapshot
from ondac_tui.workspace.staging import Staging
from ondac_tui.workspace.submitter import StepCounter, Submitter

_HALF_DONE = (
    "An earlier change stopped half-way. This one would drop its rest and open its targets as they are."
)


@dataclass(frozen=True)
class Changes:
    _follower: Follower
    _staging: Staging
    _reviewer: Reviewer
    _submitter: Submitter
    _outbox: Outbox

    def review(self, wanted: Context | None = None, *, estimate: bool = True) -> Review:
        """Review the staged work or, if one is given, the change that leads to `wanted`."""
        snapshot = self._follower.current()
        if wanted is not None:
            return self._reviewer.of_context(snapshot.reading, wanted, estimate=estimate)
        if snapshot.conflicts:
            raise OndacError(
                f"The chain changed under the staged work, in {count_of(len(snapshot.conflicts), 'place')}. "
                f"The first is {snapshot.conflicts[0]}",
                "Keep your side or theirs before you sign.",
            )
        review = self._reviewer.of_context(snapshot.reading, snapshot.staged, estimate=estimate)
        if snapshot.unfinished and not review.resumes:
            review = replace(review, alarms=(*review.alarms, f"{_HALF_DONE} Finish that one first."))
        return replace(review, staged=snapshot.staged)

    def review_edit(self, edit: Callable[[Context], Context]) -> Review:
        """Review one edit of what the chain holds now, apart from any staged work."""
        snapshot = self._follower.current()
        if snapshot.unfinished:
            raise OndacError(
                _HALF_DONE, "Finish that one first, with `resume` or by applying its file again."
            )
        return self._reviewer.of_context(snapshot.reading, edit(snapshot.live))

    def apply(self, review: Review, progress: Progress = silent, *, cosign: bool = False) -> Outcome:
        """Sign exactly the reviewed bytes. Execute them if the threshold is met, and else post them."""
        if review.is_empty:
            return self._nothing_left()
        counter = StepCounter(progress)
        with self._outbox.sending(counter) as sender:
            snapshot = self._follower.current()
            if snapshot.revision != review.revision:
                _refuse_if_overtaken(snapshot, review)
                return self._nothing_left()
            proposal = review.proposal or proposals.draft(snapshot.reading, review.steps)
            if not review.resumes:
                progress(Step("Signing"))
                proposal = self._submitter.sign(snapshot, proposal, cosign=cosign)
            if review.staged is not None:
                self._staging.expect(review.after)
            result = self._submitter.submit(sender, snapshot, proposal, counter)
        self._outbox.take_recovered_changes()
        if review.staged is not None and result.status != "applied":
            self._staging.hand_over(review.staged, review.before)
        return self._submitter.report(result)

    def recover(self, progress: Progress = silent) -> None:
        """Wait for whatever an earlier run signed and did not see mined."""
        with self._outbox.sending(progress):
            self._follower.current()

    def resume(self, progress: Progress = silent) -> Outcome:
        """Finish a change that stopped between two steps."""
        counter = StepCounter(progress)
        with self._outbox.sending(counter) as sender:
            snapshot = self._follower.current()
            if snapshot.reading.unfinished is None:
                return Outcome("unchanged", "No change is unfinished.")
            begun = self._submitter.begun.completed(snapshot.reading.unfinished)
            if not begun.is_whole:
                raise OndacError(
                    f"The rest of change {begun.short} was never posted, and is not on this machine.",
                    "Resume it where it was begun, or apply the same file again. Another file replaces it.",
                )
            result = self._submitter.submit(sender, snapshot, begun, counter)
        return self._submitter.report(result)

    def freeze(self, target: str, progress: Progress = silent) -> Outcome:
        with self._outbox.sending(progress) as sender:
            snapshot = self._follower.current()
            if target not in snapshot.live.targets:
                raise unknown("target on chain named", target, snapshot.live.targets)
            address = snapshot.live.targets[target].address
            if target in (snapshot.live.frozen or ()):
                return Outcome("unchanged", f"{target} is frozen already.")
            receipt = submission.freeze(sender, snapshot.reading, address)
        self._follower.refresh()
        summary = f"{target} is frozen: every request to it is denied until a change thaws it."
        return Outcome("frozen", summary, transactions=(receipt.transaction,))

    def speed_up(self, tx_hash: str = "", progress: Progress = silent) -> str:
        """Resend the signer's waiting transactions with higher fees. Returns the last new hash."""
        if tx_hash and all(each.hash != tx_hash for each in self._outbox.pending()):
            raise OndacError(f"The transaction {tx_hash[:66]} is not waiting.", "It may have been mined.")
        hashes = self._outbox.speed_up(progress)
        self._follower.refresh()
        if not hashes:
            raise OndacError("The transaction was mined meanwhile.")
        return hashes[-1]

    def _nothing_left(self) -> Outcome:
        if found := self._outbox.take_recovered_changes():
            proposal, sent = f"0x{found[-1].fields['proposal'].hex()}", tuple(e.transaction for e in found)
            return Outcome("applied", "Applied, by a transaction that was sent earlier.", proposal, sent)
        return Outcome("unchanged", "The chain already matches: there is nothing to change.")


def _refuse_if_overtaken(snapshot: Snapshot, review: Review) -> None:
    if snapshot.unfinished or diff(snapshot.live, review.after):
        raise OndacError(
            "The context changed after this review was made, so nothing was signed.",
            "Review the change again.",
        )
