"""Signs a proposal and takes it as far as it can go now."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ondac_tui.chain import proposals, records, submission
from ondac_tui.chain.records import Proposal
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import Sender
from ondac_tui.wording import count_of, show_time
from ondac_tui.workspace.begun_steps import BegunSteps
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress, Step
from ondac_tui.workspace.signers import Signers
from ondac_tui.workspace.snapshot import Snapshot


class StepCounter:
    """Keeps a multi-step change's bar in view while each of its transactions reports."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._done = self._total = 0

    def __call__(self, step: Step) -> None:
        self._progress(step if self._total < 2 else replace(step, done=self._done, total=self._total))

    def count(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        if done == total > 1:
            self(Step("All transactions are mined"))


@dataclass(frozen=True)
class Submitter:
    rpc: Rpc
    signers: Signers
    follower: Follower
    begun: BegunSteps

    def sign(self, snapshot: Snapshot, proposal: Proposal, *, cosign: bool = False) -> Proposal:
        """Add the signer's approval and, to cosign, as many others as the threshold needs."""
        signer, *others = self.signers.approvers(cosign=cosign)
        proposal = proposals.approve(self.rpc, snapshot.reading, proposal, signer)
        while others and proposals.statuses(self.rpc, snapshot.reading, [proposal])[0].missing:
            proposal = proposals.approve(self.rpc, snapshot.reading, proposal, others.pop(0))
        return proposal

    def submit(
        self, sender: Sender, snapshot: Snapshot, proposal: Proposal, counter: StepCounter
    ) -> records.Outcome:
        proposal = self.begun.completed(proposal)
        self.begun.keep(proposal)
        result = submission.submit(sender, snapshot.reading, proposal, counter.count)
        self.begun.forget(proposal)
        return result

    def report(self, result: records.Outcome) -> Outcome:
        snapshot, proposal = self.follower.refresh(), result.proposal
        view = next((each for each in snapshot.proposals if each.id == proposal.hex), None)
        if result.status == "applied" and not result.transactions:
            summary = f"Proposal {proposal.short} had been applied already."
        elif result.status == "applied":
            sent = count_of(len(result.transactions), "transaction")
            summary = f"Applied in {sent}, for {result.gas_used:,} gas."
        elif view is None or not (view.waiting or view.ready_at):
            summary = f"Proposal {proposal.short} is {result.status}."
        elif result.status == "scheduled" and view.ready_at:
            summary = (
                f"Proposal {view.short} is approved, and can be executed from {show_time(view.ready_at)}."
            )
        else:
            others = ", ".join(snapshot.name(each) for each in view.waiting)
            summary = (
                f"Proposal {view.short} has {len(view.signed)} of {view.threshold} signatures. "
                f"Yet to sign: {others}."
            )
        return Outcome(result.status, summary, proposal.hex, tuple(result.transactions))
