"""Who can call this? and what can this subject do? Each is a list, and the answers for its current row."""

from __future__ import annotations

import asyncio
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType

from ondac_tui.model.analysis.matrix import Answer, Cell, what_can_do, who_can_call
from ondac_tui.model.analysis.subjects import ANYONE_ELSE, known_subjects
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.policy.analysis.solver import Cancellation
from ondac_tui.policy.values import Address
from ondac_tui.ui.access.background import analyse
from ondac_tui.ui.access.view import NO_BINDINGS, AccessView, cell_text, function_label
from ondac_tui.ui.actions import bind
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.widgets.list_panel import ListPanel
from ondac_tui.ui.widgets.panel import Detail, Panel
from ondac_tui.ui.widgets.table import Column, Table

# Holding a key down skips the rows on the way.
_PAUSE_SECONDS = 0.05
_COUNTED = {Answer.IF: "on a condition"}
_RANKS = {answer: rank for rank, answer in enumerate(Answer)}


class _Lookup(AccessView):
    DEFAULT_CSS = """
    _Lookup {
        .choices { dock: left; width: 30%; min-width: 26; }
        ListPanel { height: 3fr; }
        Detail { height: 1fr; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [bind("try", "Try it in the preview")]

    chosen_title = answered_title = ""

    def __init__(self) -> None:
        super().__init__()
        self.table = Table([Column(self.chosen_title)], header=False, empty=NO_BINDINGS, classes="asked")
        self.answers = Table([Column(self.answered_title), Column("Can call", weight=2)], classes="answered")
        self._panel, self._detail = ListPanel(self.answers, title=self.title), Detail()
        self._shown: tuple[Context, Any] | None = None
        self._cells: Mapping[Any, Cell] = {}

    def compose(self) -> ComposeResult:
        yield Panel(self.table, title=self.chosen_title, classes="choices")
        yield self._panel
        yield self._detail

    def choices(self) -> Sequence[Any]:
        raise NotImplementedError

    def solve(self, context: Context, chosen: Any, cancellation: Cancellation) -> Mapping[Any, Cell]:
        raise NotImplementedError

    def label(self, item: Address | BindingKey) -> str:
        if isinstance(item, Address):
            return self.subject_label(item)
        return function_label(self.context, item) if item in self.context.bindings else ""

    def _words(self, item: Address | BindingKey) -> str:
        return self.subject_words(item) if isinstance(item, Address) else self.label(item)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return bool(self.context.bindings)

    def redraw(self) -> None:
        if self.context is not self.snapshot.staged:
            self.context = self.snapshot.staged
            self.table.show(self.choices(), lambda item: [self.label(item)], search=self._words)
        self._follow()
        self._explain()
        self.table.refresh()
        self.answers.refresh()

    @on(Table.Highlighted, ".asked")
    def _follow(self) -> None:
        chosen = self.table.current
        if self._shown is None or self._shown[0] is not self.context or self._shown[1] != chosen:
            self._shown = (self.context, chosen)
            self._show({}, "" if chosen is None else "Working it out…")
            self._answer(self.context, chosen)

    @flow(group="access")
    async def _answer(self, context: Context, chosen: Address | BindingKey | None) -> None:
        if chosen is not None:
            await asyncio.sleep(_PAUSE_SECONDS)
            self._show(await analyse(self, lambda stop: self.solve(context, chosen, stop)), NO_BINDINGS)

    def _show(self, cells: Mapping[Any, Cell], empty: str) -> None:
        self._cells, self.answers.empty = cells, empty
        rows = sorted(cells, key=lambda item: _RANKS[cells[item].answer])
        self.answers.show(
            rows,
            lambda item: [self.label(item), cell_text(cells[item])],
            search=lambda item: f"{self._words(item)} {cell_text(cells[item])}",
        )
        if rows:
            self._panel.make_room_for(len(rows))
        counts = Counter(cell.answer for cell in cells.values())
        note = ", ".join(
            f"{counts[answer]:,} {_COUNTED.get(answer, answer)}" for answer in Answer if counts[answer]
        )
        self._panel.set_title(self.title, note)
        self._explain()

    def _pair(self) -> tuple[Address, BindingKey] | None:
        chosen, answered = self.table.current, self.answers.current
        if chosen is None or answered is None:
            return None
        return (chosen, answered) if isinstance(chosen, Address) else (answered, chosen)

    @on(Table.Highlighted, ".answered")
    def _explain(self) -> None:
        subject, key = self._pair() or (None, None)
        self.explain(self._detail, subject, key, self._cells.get(self.answers.current))

    @on(Table.Selected, ".asked")
    def _enter(self) -> None:
        self.answers.focus()

    @on(Table.Selected, ".answered")
    def _open(self) -> None:
        self.action_try()

    @flow
    async def action_try(self) -> None:
        if pair := self._pair():
            await self.preview(*pair)


class WhoCanCall(_Lookup):
    title, chosen_title, answered_title = "Who can call", "Functions", "Subject"

    def choices(self) -> list[BindingKey]:
        return sorted(self.context.bindings, key=self.label)

    def solve(self, context: Context, chosen: BindingKey, cancellation: Cancellation) -> dict[Address, Cell]:
        cells = who_can_call(context, chosen, cancellation=cancellation)
        return {subject: cells[subject] for subject in sorted(cells, key=self.subject_order)}


class WhatCanDo(_Lookup):
    title, chosen_title, answered_title = "What they can do", "Subjects", "Function"

    def choices(self) -> list[Address]:
        return sorted([*known_subjects(self.context), ANYONE_ELSE], key=self.subject_order)

    def solve(self, context: Context, chosen: Address, cancellation: Cancellation) -> dict[BindingKey, Cell]:
        cells = what_can_do(context, chosen, cancellation)
        return {key: cells[key] for key in sorted(cells, key=lambda each: function_label(context, each))}
