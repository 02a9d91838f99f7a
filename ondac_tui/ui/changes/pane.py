"""The Changes pane."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from ondac_tui.ui.actions import bind
from ondac_tui.ui.changes import files, offers
from ondac_tui.ui.changes.administration import Administrators
from ondac_tui.ui.changes.proposals import Proposals
from ondac_tui.ui.changes.review import ReviewScreen
from ondac_tui.ui.changes.section import Inspector, Section
from ondac_tui.ui.changes.staged import Staged
from ondac_tui.ui.changes.underway import Underway
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.pane import Jump, Pane, Place
from ondac_tui.ui.widgets.table import Table
from ondac_tui.workspace.snapshot import ProposalView


class _Inspector(Inspector):
    """The keys of a list go on working while its row is read here."""

    BINDINGS: ClassVar[list[BindingType]] = [
        replace(binding, action=f"forward({kind.__name__!r}, {binding.action!r})")
        for kind in (Underway, Staged, Proposals, Administrators)
        for binding in kind.BINDINGS
        if isinstance(binding, Binding)
    ]

    source: Section | None = None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action != "forward":
            return True
        if self.source is None or parameters[:1] != (type(self.source).__name__,):
            return False
        return self.source.check_action(str(parameters[1]), ())

    async def action_forward(self, kind: str, action: str) -> None:
        await self.app.run_action(action, self.source)


class ChangesPane(Pane):
    SCOPED_CSS = False
    DEFAULT_CSS = """
    ChangesPane {
        layout: horizontal;
        & > #sections { width: 36%; min-width: 32; max-width: 64; }
        & > Inspector { width: 1fr; }
        Section { height: 1fr; min-height: 3; }
    }
    .-short ChangesPane Section.-active { height: 2fr; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("import", "Import a context file or a proposal file"),
        bind("export", "Export the context file"),
    ]

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.underway, self.staged, self.proposals = Underway(), Staged(), Proposals()
        self.administrators = Administrators()
        self._sections = (self.underway, self.staged, self.proposals, self.administrators)
        self._inspector = _Inspector()
        self._active: Section = self.staged
        self._is_reviewing = False

    def compose(self) -> ComposeResult:
        yield Vertical(*self._sections, id="sections")
        yield self._inspector

    def on_mount(self) -> None:
        # Countdowns run on, also while the node is away.
        self.set_interval(0.5, lambda: self.redraw() if self.is_current else None)

    def heard(self) -> None:
        snapshot = self.snapshot
        waiting = sum(map(self._awaits_signer, snapshot.proposals))
        needs_care = snapshot.conflicts or snapshot.unfinished
        self.set_badge("!" if needs_care else f"{waiting} for you" if waiting else "")

    def _awaits_signer(self, proposal: ProposalView) -> bool:
        signer = self.snapshot.signer
        if signer is None or proposal.state != "open":
            return signer is not None and proposal.state in ("ready", "due")
        return signer.locked or signer.administrator in proposal.waiting

    def redraw(self) -> None:
        for section in self._sections:
            section.redraw()
        if not self._active.display:
            self._open(self.staged)
        self._inspect()

    @on(Table.Highlighted, "Section > Table")
    @on(Section.Changed)
    def _inspect(self) -> None:
        self._inspector.source = self._active
        self._inspector.show(self._active.view())
        self.refresh_bindings()

    def _activate(self, section: Section) -> None:
        self._active = section
        for each in self._sections:
            each.set_class(each is section, "-active")
        self._inspect()

    def _open(self, section: Section) -> None:
        self._activate(section)
        self.shell.frame.set_focus(section.table)

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if event.widget.has_focus and isinstance(section := event.widget.parent, Section):
            self._activate(section)

    @on(Table.Selected, "Section > Table")
    def _chosen(self) -> None:
        if self._active is self.administrators and isinstance(self._active.table.current, str):
            self.administrators.action_edit()
        else:
            self._inspector.enter()

    def on_inspector_left(self) -> None:
        self._open(self._active)

    def enter(self) -> None:
        """On the first list that holds something to act on."""
        super().enter()
        snapshot = self.snapshot
        if self.underway.display:
            self._open(self.underway)
        elif not snapshot.has_staged and any(proposal.is_open for proposal in snapshot.proposals):
            self._open(self.proposals)
        else:
            self._open(self.staged)

    def jumps(self) -> Iterable[Jump]:
        yield Jump("Administrators, threshold, delay and engine", Place("administration"))
        for proposal in self.snapshot.proposals:
            yield Jump(f"Proposal {proposal.short} ({proposal.state})", Place("proposal", proposal.id))

    def reveal(self, place: Place) -> None:
        if place.kind in ("review", "approve"):
            self._review(place.key)
        elif place.kind == "administration":
            self._open(self.administrators)
        elif place.kind == "proposal" and self.proposals.table.select(place.key):
            self._open(self.proposals)
        else:
            self.staged.table.move_to(0)
            self._open(self.staged)

    @flow
    async def _review(self, proposal: str | None) -> None:
        """With no proposal named: the staged work, or else whatever waits for the signer."""
        if self._is_reviewing:
            return
        self._is_reviewing = True
        try:
            snapshot = self.snapshot
            if proposal:
                await self._review_proposal(proposal)
            elif snapshot.conflicts:
                self.reveal(Place("staged"))
                self.say("Settle the conflicts first")
            elif snapshot.has_staged:
                await self._review_staged()
            elif snapshot.unfinished:
                await self.underway.finish()
            elif waiting := self._next_proposal():
                await self._review_proposal(waiting.id)
            else:
                self.say("Nothing is staged, and no proposal is open")
        finally:
            self._is_reviewing = False

    def _next_proposal(self) -> ProposalView | None:
        candidates = [self.proposals.current, *self.snapshot.proposals]
        still_open = [each for each in candidates if each and each.is_open]
        return min(still_open, key=lambda each: not self._awaits_signer(each), default=None)

    async def _review_staged(self) -> None:
        changes = self.workspace.changes
        review = await self.job("Planning the change", lambda _: changes.review())
        if review.is_empty:
            self.say("The chain already has all that was staged")
        elif outcome := await self.ask(ReviewScreen(self, "Review and sign", review, offers.for_staged)):
            self.reveal(Place("proposal", outcome.proposal))

    async def _review_proposal(self, id: str) -> None:
        proposals = self.workspace.proposals
        self.reveal(Place("proposal", id))
        review = await self.job("Decoding the proposal", lambda _: proposals.review(id))
        await self.ask(ReviewScreen(self, f"Review proposal {id[:10]}", review, offers.for_proposal))

    @flow
    async def action_import(self) -> None:
        await files.import_file(self)

    @flow
    async def action_export(self) -> None:
        await files.export_context(self)
