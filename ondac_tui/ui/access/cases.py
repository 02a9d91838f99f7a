"""The saved cases, run against the staged context."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.analysis.cases import CaseResult, read_case
from ondac_tui.model.analysis.examples import call_text, circumstances_text, function_called
from ondac_tui.ui.access.background import analyse
from ondac_tui.ui.access.view import AccessView
from ondac_tui.ui.actions import bind
from ondac_tui.ui.dialogs.form import Field, Form
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.messages import TryRequest
from ondac_tui.ui.text import BAD, GOOD, MUTED, WARN, join, safe
from ondac_tui.ui.widgets.list_panel import ListPanel
from ondac_tui.ui.widgets.panel import Detail
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.analysis_connected import run_saved_cases

_EMPTY = (
    "No case is saved yet. Preview a request in Policies ({pane_policies}), and press {save_case} to keep it."
)


def _outcome(result: CaseResult | None) -> Content:
    if result is None:
        return safe("…", MUTED)
    if result.passed:
        return safe("✓ passes", GOOD)
    return safe("✗ FAILS", f"bold {BAD}") if result.is_failure else safe("? not run", WARN)


class Cases(AccessView):
    DEFAULT_CSS = "Cases ListPanel { height: 5fr; } Cases Detail { height: 2fr; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("try", "Try the case in the preview"),
        bind("execute", "Run the cases again", short="run"),
        bind("edit", "Edit the case's name or its expected decision"),
        bind("delete", "Delete the case"),
    ]

    title = "Cases"

    def __init__(self) -> None:
        super().__init__()
        columns = [Column("Result", 9), Column("Case"), Column("Must get", 8), Column("Request", weight=2)]
        self.table = Table(columns, empty=_EMPTY)
        self._panel, self._detail = ListPanel(self.table, title=self.title), Detail()
        self._results: Mapping[str, CaseResult] = {}

    def compose(self) -> ComposeResult:
        yield self._panel
        yield self._detail

    def redraw(self) -> None:
        if self.context is not self.snapshot.staged:
            self.context = self.snapshot.staged
            self.action_execute()
        self._draw()

    def action_execute(self) -> None:
        self._results = {}
        self._draw()
        self._run()

    @flow(group="access")
    async def _run(self) -> None:
        workspace, context = self.workspace, self.context
        self._results = {
            each.name: each for each in await analyse(self, lambda _: run_saved_cases(workspace, context))
        }
        self._draw()

    def _draw(self) -> None:
        failing = {name for name, result in self._results.items() if result.is_failure}
        self.table.show(sorted(self.context.cases, key=lambda name: (name not in failing, name)), self._row)
        self._panel.make_room_for(len(self.context.cases))
        passing = sum(result.passed for result in self._results.values())
        note = f"{passing:,} of {len(self._results):,} pass" if self._results else ""
        self._panel.set_title(self.title, safe(note, BAD) if failing else note)
        self._explain()
        self.refresh_bindings()

    def _row(self, name: str) -> list[str | Content]:
        if name not in self.context.cases:
            return [""] * len(self.table.columns)
        expected = "permit" if self.context.cases[name].expect else "deny"
        return [_outcome(self._results.get(name)), name, expected, self._described(name)]

    def _described(self, name: str) -> str:
        with suppress(OndacError):
            request, known = read_case(self.context, self.context.cases[name], self.snapshot.chain_id)
            call = call_text(request, function_called(request, self.context), self.names)
            return f"{self.who(request.subject)} calls {call}{circumstances_text(known)}"
        return ""

    @on(Table.Highlighted)
    def _explain(self) -> None:
        name = self.table.current
        if name not in self.context.cases:
            self._detail.show("")
            return
        result = self._results.get(name)
        verdict = safe(str(result), BAD if result.is_failure else "") if result else safe("Running…", MUTED)
        self._detail.show(join(verdict, safe(self._described(name), MUTED), sep="\n"))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return self.table.current is not None

    @on(Table.Selected)
    def _open(self) -> None:
        self.action_try()

    @flow
    async def action_try(self) -> None:
        case = self.context.cases[self.table.current]
        self.post_message(TryRequest(read_case(self.context, case, self.snapshot.chain_id)[0]))

    @flow
    async def action_edit(self) -> None:
        name = self.table.current
        case = self.context.cases[name]
        fields = [
            Field("name", "Name", name),
            Field("expect", "Must get", "permit" if case.expect else "deny", choices=("permit", "deny")),
        ]

        def submit(values: dict[str, str]) -> None:
            edited = replace(case, expect=values["expect"] == "permit")
            self.workspace.staging.stage(
                lambda staged: edits.rename_case(
                    edits.set_case(staged, name, edited), name, values["name"].strip()
                )
            )

        await self.ask(Form("Edit the case", fields, submit, button="Stage"))

    @flow
    async def action_delete(self) -> None:
        name = self.table.current
        if await self.ask(
            Confirm(f"Delete the case {name}?", "The deletion is staged, like any other change.")
        ):
            await self.stage(lambda staged: edits.delete_case(staged, name))
