"""What the pane's views share: declarations at the left, and values at the right above their details."""

from __future__ import annotations

from typing import TYPE_CHECKING

from textual.containers import Vertical
from textual.content import Content

from ondac_tui.ui.text import GOOD, WARN, safe
from ondac_tui.ui.views_pane import PaneView
from ondac_tui.ui.widgets.list_panel import ListPanel
from ondac_tui.ui.widgets.panel import Detail, Panel
from ondac_tui.ui.widgets.table import Table

if TYPE_CHECKING:
    from textual.app import ComposeResult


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


def staged_mark(live: object, staged: object) -> Content:
    if live == staged:
        return Content("")
    return safe(" +", GOOD) if live is None else safe(" ●", WARN)
