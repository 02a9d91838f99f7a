"""What the pane's views share: declarations at the left, and values at the right above their details."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING

from textual.containers import Vertical
from textual.content import Content

from ondac_tui.model.typed_values import write_text
from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.values import Address, Value
from ondac_tui.ui.text import GOOD, WARN, safe
from ondac_tui.ui.views_pane import PaneView
from ondac_tui.ui.widgets.list_panel import ListPanel
from ondac_tui.ui.widgets.panel import Detail, Panel
from ondac_tui.ui.widgets.table import Table

if TYPE_CHECKING:
    from textual.app import ComposeResult


_MOST_ELEMENTS = 40
_MOST_SORTED = 500


class View(PaneView):
    DEFAULT_CSS = """
    View {
        layout: horizontal;
        & > Panel { width: 26%; min-width: 25; max-width: 44; }
        & > Vertical.values { width: 1fr; }
        & > .values > Panel { height: 3fr; }
        & > .values > Detail { height: 2fr; }
    }
    """

    declared: Panel
    declared_table: Table

    def __init__(self, table: Table) -> None:
        super().__init__()
        self.table = table
        self.listing, self.detail = ListPanel(table, title=self.title), Detail()
        self._drawn: tuple[object, ...] = (None,) * 3

    def compose(self) -> ComposeResult:
        yield self.declared
        yield Vertical(self.listing, self.detail, classes="values")

    @property
    def main_table(self) -> Table:
        return self.table if self.declared_table.row_count else self.declared_table

    def redraw(self) -> None:
        snapshot = self.snapshot
        shown = snapshot.live, snapshot.staged, self.shell.show_hex
        if any(now is not before for now, before in zip(shown, self._drawn, strict=True)):
            self._drawn = shown
            self.draw()
        self.describe()

    def draw(self) -> None:
        """The context or the hex toggle has changed."""
        raise NotImplementedError

    def describe(self) -> None:
        """Fill the details. Called for each snapshot, and each move of a cursor."""
        raise NotImplementedError


def brief(value: Value, names: Mapping[Address, str], most: int = _MOST_ELEMENTS) -> str:
    """A value without a rule's quotes and braces, and only the start of a large set."""
    if isinstance(value, frozenset):
        shown = sorted(value)[:most] if len(value) <= _MOST_SORTED else islice(value, most)
        rest = f" and {len(value) - most:,} more" if len(value) > most else ""
        return ", ".join(brief(each, names) for each in shown) + rest
    if type(value) is int:
        return show_value(value, like=guess_like(value))
    return write_text(value, names)


def staged_mark(live: object, staged: object) -> Content:
    if live == staged:
        return Content("")
    return safe(" +", GOOD) if live is None else safe(" ●", WARN)
