"""Choosing from a list by typing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.text import GOOD, MUTED, join, safe
from ondac_tui.ui.widgets.rows import Cell, MemoryRows
from ondac_tui.ui.widgets.table import Column, Table

T = TypeVar("T")

_MOST_ROWS = 16


@dataclass(frozen=True, eq=False)
class Choice(Generic[T]):
    label: str
    value: T
    note: str = ""


def _in_order(letters: str, text: str) -> bool:
    rest = iter(text)
    return all(letter in rest for letter in letters)


class _Ranked(MemoryRows):
    """The label itself first, then its start, then words anywhere; failing those, its letters in order."""

    def matching(self, words: list[str]) -> Sequence[Any]:
        query = " ".join(words)

        def rank(choice: Choice[object]) -> tuple[bool, ...]:
            label = choice.label.casefold()
            return label != query, not label.startswith(query), query not in label

        found = sorted(super().matching(words), key=rank)
        return found or [
            choice for choice in self.items if _in_order("".join(words), choice.label.casefold())
        ]


class _Choices(Table):
    """Always filtering."""

    def stop_typing(self) -> None:
        self.refresh()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action not in ("back", "choose", "filter", "sort")


class _Chooser(Dialog[T]):
    def __init__(self, title: str, choices: Sequence[Choice[Any]]) -> None:
        super().__init__(title)
        self.choices = choices
        widest = max((len(choice.label) for choice in choices), default=0) + 2
        noted = any(choice.note for choice in choices)
        columns = [Column("", min(widest, 46)), Column("")] if noted else [Column("")]
        self.table = _Choices(columns, header=False, empty="There is nothing to choose from.")
        self.table.typing = True
        self.table.styles.height = max(2, min(len(choices), _MOST_ROWS)) + 1
        self.table.styles.max_height = "70vh"

    def compose_body(self) -> ComposeResult:
        yield self.table

    def on_mount(self) -> None:
        rows = _Ranked(self.choices, self.cells, search=lambda choice: f"{choice.label} {choice.note}")
        self.table.set_source(rows)

    def cells(self, choice: Choice[Any]) -> Sequence[Cell]:
        return choice.label, safe(choice.note, MUTED)


class Picker(_Chooser[T]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "accept", "choose")]

    def __init__(self, title: str, choices: Sequence[Choice[T]], current: T | None = None) -> None:
        super().__init__(title, choices)
        self._start = next((index for index, choice in enumerate(choices) if choice.value == current), 0)

    def on_mount(self) -> None:
        self.call_later(self.table.move_to, self._start)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self.table and event.y > 0:
            self.call_later(self.action_accept)

    def action_accept(self) -> None:
        if self.table.is_arranging:
            self.set_timer(0.02, self.action_accept)
        elif self.table.current is not None:
            self.answer(self.table.current.value)


class MultiPicker(_Chooser[list[T]]):
    """With nothing ticked, Enter takes the row under the cursor."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space,tab", "tick", "tick", priority=True),
        Binding("ctrl+a", "tick_all", "tick all shown"),
        Binding("enter", "accept", "done"),
    ]

    def __init__(self, title: str, choices: Sequence[Choice[T]], chosen: Iterable[T] = ()) -> None:
        super().__init__(title, choices)
        values = list(chosen)
        self.ticked = {choice for choice in choices if choice.value in values}
        self.table.passed_keys = ("space",)

    def cells(self, choice: Choice[Any]) -> Sequence[Cell]:
        mark = safe("✓ ", f"bold {GOOD}") if choice in self.ticked else safe("· ", MUTED)
        return join(mark, safe(choice.label)), safe(choice.note, MUTED)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self.table and event.y > 0:
            self.action_tick()

    def action_tick(self) -> None:
        if self.table.current is not None:
            self.ticked ^= {self.table.current}
            self.table.move_to(self.table.cursor + 1)

    def action_tick_all(self) -> None:
        shown = {self.table.source.item(index) for index in range(self.table.row_count)}
        self.ticked = self.ticked - shown if shown <= self.ticked else self.ticked | shown
        self.table.refresh()

    def action_accept(self) -> None:
        ticked = self.ticked or {self.table.current}
        self.answer([choice.value for choice in self.choices if choice in ticked])
