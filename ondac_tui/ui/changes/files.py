"""Context files in and out, and proposals that come as files."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from ondac_tui.model import edits
from ondac_tui.model.diff import Difference, diff
from ondac_tui.model.problems import Problem
from ondac_tui.ui.changes import offers
from ondac_tui.ui.changes.review import ReviewScreen
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.simple import Confirm, Notice
from ondac_tui.ui.messages import Place
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.text import BAD, MUTED, STRONG, WARN, join, safe
from ondac_tui.ui.widgets.diff import DiffView, diff_text
from ondac_tui.ui.widgets.panel import Scroller
from ondac_tui.wording import count_of
from ondac_tui.workspace.files import read_text

_EXCERPT = 60
_DIFFERENCES_IN_A_QUESTION = 20


class ImportPreview(Dialog[bool]):
    AUTO_FOCUS = "DiffView"
    DEFAULT_CSS = "ImportPreview Scroller { height: auto; max-height: 40%; padding: 1 1; }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "accept", "stage", priority=True)]

    def __init__(self, name: str, notes: Content, differences: Sequence[Difference]) -> None:
        super().__init__(f"Import {name}", wide=True)
        self.key_labels["back"] = "cancel"
        self._notes, self._diff = Scroller(), DiffView()
        self._notes.show(notes)
        self._differences = differences

    def compose_body(self) -> ComposeResult:
        yield self._notes
        yield self._diff

    def on_mount(self) -> None:
        self._diff.show(self._differences)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "accept" or not self._diff.typing

    def action_accept(self) -> None:
        self.answer(True)


def _error_text(problem: Problem, lines: Sequence[str]) -> Content:
    headline = join(("✗ ", f"bold {BAD}"), str(problem))
    if problem.line is None or problem.line > len(lines):
        return headline
    line, at = lines[problem.line - 1].rstrip("\r").replace("\t", " "), (problem.column or 1) - 1
    start = max(0, at - _EXCERPT * 2 // 3)
    gutter = f"  {problem.line} │ "
    caret = safe(" " * (len(gutter) + safe(line[start:at]).cell_length) + "^", f"bold {BAD}")
    return join(headline, join((gutter, MUTED), safe(line[start : start + _EXCERPT])), caret, sep="\n")


async def import_file(pane: Pane) -> None:
    if path := await ask_path(pane, "Import a context file or a proposal file"):
        text = await pane.job("Reading the file", lambda _: read_text(path))
        # A proposal is a JSON object, and no TOML document starts as one does.
        await (_import_proposal if text.lstrip().startswith("{") else _import_context)(pane, path)


async def _import_context(pane: Pane, path: Path) -> None:
    files = pane.workspace.files
    while (
        wanted := (file := await pane.job("Checking the file", lambda _: files.read(path))).context
    ) is None:
        lines = (await pane.job("Reading the file", lambda _: read_text(path))).split("\n")
        body = join(*(_error_text(problem, lines) for problem in file.errors), sep="\n")
        title = f"{path.name} has {count_of(len(file.errors), 'error')}, so nothing is staged"
        if not await pane.ask(Confirm(title, body, "Read it again")):
            return
    snapshot = pane.snapshot
    whole = edits.completed(wanted, snapshot.staged)
    differences = await pane.job("Comparing", lambda _: diff(snapshot.live, whole))
    if not differences and not snapshot.has_staged:
        await pane.ask(Notice("Nothing to import", f"The chain already matches {path.name}."))
        return
    notes = [safe(f"The chain would match the file after {count_of(len(differences), 'change')}.", STRONG)]
    if removals := sum(each.kind == "removed" for each in differences):
        notes.append(
            safe(f"− What the file does not list is removed: {count_of(removals, 'entry', 'entries')}.", BAD)
        )
    if snapshot.has_staged:
        notes.append(
            safe(f"! It replaces your {count_of(len(snapshot.differences), 'staged change')}.", WARN)
        )
    notes += [safe(f"! {warning}", WARN) for warning in file.warnings]
    if await pane.ask(ImportPreview(path.name, join(*notes, sep="\n"), differences)):
        await pane.job("Staging", lambda _: files.stage_file(path))
        pane.reveal(Place("staged"))


async def _import_proposal(pane: Pane, path: Path) -> None:
    workspace = pane.workspace
    review = await pane.job("Decoding the proposal", lambda _: workspace.proposals.review_file(path))
    if review.revision == pane.snapshot.revision or review.resumes:
        title = f"Proposal {review.proposal_id[:10]}, from {path.name}"
        outcome = await pane.ask(ReviewScreen(pane, title, review, partial(offers.for_file, path=path)))
        if outcome:
            pane.reveal(Place("proposal", outcome.proposal))
        return
    body = join(
        "The context has changed since this proposal was made, so its signatures no longer count. "
        f"Its {count_of(len(review.differences), 'change')} can be staged again, to be signed afresh.",
        diff_text(review.differences[:_DIFFERENCES_IN_A_QUESTION]),
        sep="\n\n",
    )
    if await pane.ask(Confirm("This proposal was applied or overtaken", body, "Stage again", danger=False)):
        after = await pane.job("Restaging", lambda _: workspace.staging.adopt(review.before, review.after))
        pane.reveal(Place("staged"))
        if not after.has_staged:
            pane.say("The chain has all of it already")


async def export_context(pane: Pane) -> None:
    files = pane.workspace.files
    versions = [Choice("What is on chain", False), Choice("With the staged changes", True)]
    staged = pane.snapshot.has_staged and await pane.ask(Picker("Export the context", versions))
    if staged is None:
        return
    if path := await ask_path(pane, "Export the context", save=True, suggestion="context.toml"):
        await pane.job("Writing the file", lambda _: files.export(path, staged=staged))
        pane.say(f"Wrote {path.name}")
