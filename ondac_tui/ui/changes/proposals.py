"""The proposals that are posted on chain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from textual.binding import BindingType
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.ui.actions import bind
from ondac_tui.ui.changes import wording
from ondac_tui.ui.changes.offers import can_add_signature
from ondac_tui.ui.changes.section import Section, View
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.messages import Place
from ondac_tui.ui.text import MUTED, error_text, join, safe
from ondac_tui.ui.widgets.table import Column
from ondac_tui.wording import count_of
from ondac_tui.workspace.review import Review
from ondac_tui.workspace.snapshot import ProposalView

_NO_PROPOSALS = (
    "No proposal is waiting.\n\n"
    "A signed change waits here until enough administrators have approved it, and any delay is over. "
    "Press {import} to open a proposal that came as a file."
)
_HAS_THRESHOLD = ("ready", "scheduled", "due")


class Proposals(Section):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("approve", "Approve the proposal"),
        bind("execute", "Execute the proposal"),
        bind("restage", "Stage the proposal again", short="restage"),
        bind("cancel", "Cancel the proposal"),
        bind("export", "Export the proposal to a file"),
    ]

    def __init__(self) -> None:
        super().__init__("Proposals", [Column("", 10), Column("")], "None is waiting.", lambda row: row.id)
        # The newest decoding that was asked for, and its result once there is one.
        self._wanted: tuple[str, str, bool] | None = None
        self._decoded: Review | OndacError | None = None

    @property
    def current(self) -> ProposalView | None:
        proposal: ProposalView | None = self.table.current
        return proposal

    def redraw(self) -> None:
        snapshot = self.snapshot

        def cells(proposal: ProposalView) -> Sequence[Content]:
            return safe(proposal.short, "" if proposal.is_open else MUTED), wording.standing(proposal, now)

        now = snapshot.now
        ordered = sorted(snapshot.proposals, key=lambda proposal: not proposal.is_open)
        self.table.show(ordered, cells, key=lambda proposal: proposal.id)
        waiting = sum(proposal.is_open for proposal in ordered)
        self.set_title("Proposals", f"{waiting} open" if waiting else "")

    def view(self) -> View:
        proposal = self.current
        if proposal is None:
            return View("Proposals", self.hint(_NO_PROPOSALS))
        wanted = proposal.id, proposal.state, bool(self.snapshot.offline)
        if wanted != self._wanted:
            if self._wanted is None or self._wanted[0] != proposal.id:
                self._decoded = None
            self._wanted = wanted
            self._decode(proposal.id)
        decoded = self._decoded
        parts = [
            wording.proposal_facts(proposal, self.snapshot, self.who),
            self.hint(wording.advice(proposal, self.snapshot)),
        ]
        if decoded is None:
            parts.append(safe("Decoding the signed bytes…", MUTED))
        elif isinstance(decoded, OndacError):
            parts.append(error_text(decoded))
        elif cautions := wording.cautions(decoded):
            parts.insert(0 if decoded.alarms else len(parts), join(*cautions, sep="\n"))
        differences = decoded.differences if isinstance(decoded, Review) else ()
        return View(f"Proposal {proposal.short}", join(*parts, sep="\n\n"), differences)

    @flow(group="decode")
    async def _decode(self, id: str) -> None:
        proposals = self.workspace.proposals
        try:
            self._decoded = await self.job("Decoding", lambda _: proposals.review(id), quiet=True)
        except OndacError as error:
            self._decoded = error
        self.post_message(self.Changed())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if (proposal := self.current) is None:
            return action not in ("approve", "execute", "restage", "cancel", "export")
        match action:
            case "approve":
                is_spare = proposal.state in _HAS_THRESHOLD and can_add_signature(self.snapshot, proposal)
                return proposal.state == "open" or is_spare
            case "execute":
                return proposal.state in _HAS_THRESHOLD
            case "restage":
                return not proposal.is_open
            case "cancel":
                return proposal.is_open and self.snapshot.can_sign
        return True

    def action_approve(self) -> None:
        if self.current:
            self.shell.go("changes", Place("approve", self.current.id))

    def action_execute(self) -> None:
        self.action_approve()

    @flow
    async def action_cancel(self) -> None:
        proposal, proposals = self.current, self.workspace.proposals
        if proposal is None:
            return
        body = (
            f"This sends a transaction that voids proposal {proposal.short} for everyone, "
            f"with its {count_of(len(proposal.signed), 'signature')}."
        )
        confirm = Confirm("Cancel the proposal?", body, "Cancel it")
        confirm.key_labels["back"] = "keep it"
        if await self.ask(confirm):
            outcome = await self.job("Cancelling", lambda progress: proposals.cancel(proposal.id, progress))
            self.say(outcome.summary)

    @flow
    async def action_restage(self) -> None:
        proposal, proposals = self.current, self.workspace.proposals
        if proposal is None:
            return
        before = self.snapshot.staged
        after = await self.job("Restaging", lambda _: proposals.restage(proposal.id))
        if after.conflicts or after.differences:
            self.shell.go("changes", Place("staged"))
        if not after.conflicts:
            self.say("The chain has all of it already" if after.staged is before else "Staged again")

    @flow
    async def action_export(self) -> None:
        proposal, proposals = self.current, self.workspace.proposals
        if proposal is None:
            return
        suggestion = f"proposal-{proposal.short}.json"
        if path := await ask_path(self, "Export the proposal", save=True, suggestion=suggestion):
            await self.job("Writing the proposal", lambda _: proposals.export_file(proposal.id, path))
            self.say(f"Wrote {path.name}")
