"""Subjects by functions. Only the columns on screen are worked out."""

from __future__ import annotations

from functools import partial
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.model.analysis.matrix import Cell, who_can_call
from ondac_tui.model.analysis.subjects import ANYONE_ELSE, known_subjects
from ondac_tui.model.context import BindingKey
from ondac_tui.policy.values import Address
from ondac_tui.ui.access.background import analyse
from ondac_tui.ui.access.view import NO_BINDINGS, AccessView, cell_text, function_label
from ondac_tui.ui.actions import bind
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.widgets.list_panel import ListPanel
from ondac_tui.ui.widgets.panel import Detail
from ondac_tui.ui.widgets.rows import MemoryRows
from ondac_tui.ui.widgets.table import Column, Table

_SUBJECT_WIDTH, _NARROWEST_COLUMN = 14, 19


class Grid(AccessView):
    DEFAULT_CSS = "Grid ListPanel { height: 3fr; } Grid Detail { height: 1fr; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("try", "Try it in the preview"),
        bind("left", "Previous function", show=False),
        bind("right", "Next function", short="next function"),
    ]

    title = "Matrix"

    def __init__(self) -> None:
        super().__init__()
        self.table = Table([Column("Subject")], empty=NO_BINDINGS)
        self._panel, self._detail = ListPanel(self.table, title=self.title), Detail()
        self._keys: list[BindingKey] = []
        self._subjects: list[Address] = []
        self._columns: dict[BindingKey, dict[Address, Cell]] = {}
        self._current = 0
        self._page: list[BindingKey] = []

    def compose(self) -> ComposeResult:
        yield self._panel
        yield self._detail

    def redraw(self) -> None:
        if self.context is not self.snapshot.staged:
            self.context = context = self.snapshot.staged
            self._keys = sorted(context.bindings, key=partial(function_label, context))
            self._subjects = sorted([*known_subjects(context), ANYONE_ELSE], key=self.subject_order)
            self._columns, self._page = {}, []
            rows = MemoryRows(self._subjects if self._keys else [], self._row, search=self.subject_words)
            self.table.set_source(rows)
            self._panel.make_room_for(len(self._subjects))
        self._turn_to(self._current)

    def on_resize(self) -> None:
        self._turn_to(self._current)

    def _turn_to(self, index: int) -> None:
        self._current = max(0, min(index, len(self._keys) - 1))
        across = max(1, (self.size.width - _SUBJECT_WIDTH - 4) // _NARROWEST_COLUMN)
        first = self._current - self._current % across
        page = self._keys[first : first + across]
        if page != self._page:
            self._page = page
            titles = (Column(function_label(self.context, key)) for key in page)
            self.table.columns = [Column("Subject", _SUBJECT_WIDTH), *titles]
            self._fill()
        reach = f"functions {first + 1} to {first + len(page)} of {len(self._keys)}"
        self._panel.set_title(self.title, reach if len(page) < len(self._keys) else "")
        self._explain()

    @flow(group="access")
    async def _fill(self) -> None:
        columns, context = self._columns, self.context
        for key in self._page:
            if key not in columns:
                columns[key] = await analyse(self, partial(who_can_call, context, key))
                self._explain()

    def _cell(self, subject: Address, key: BindingKey) -> Cell | None:
        return self._columns.get(key, {}).get(subject)

    def _row(self, subject: Address) -> list[str | Content]:
        cells = [cell_text(self._cell(subject, key), brief=True) for key in self._page]
        if cells and subject == self.table.current:
            position = self._page.index(self._keys[self._current])
            cells[position] = cells[position].stylize("reverse")
        return [self.subject_label(subject), *cells]

    @on(Table.Highlighted)
    def _explain(self) -> None:
        self.table.refresh()
        subject = self.table.current
        key = self._keys[self._current] if self._keys else None
        self.explain(self._detail, subject, key, self._cell(subject, key) if key else None)
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return bool(self._keys)

    def action_left(self) -> None:
        self._turn_to(self._current - 1)

    def action_right(self) -> None:
        self._turn_to(self._current + 1)

    @on(Table.Selected)
    def _open(self) -> None:
        self.action_try()

    @flow
    async def action_try(self) -> None:
        if self.table.current and self._keys:
            await self.preview(self.table.current, self._keys[self._current])
