"""A panel around a table, above the details of its current row."""

from __future__ import annotations

from ondac_tui.ui.widgets.panel import Panel

# The border, the titles and a filter's line.
_EXTRA_LINES = 4
_FEWEST_ROWS = 8


class ListPanel(Panel):
    _rows = 0

    def on_mount(self) -> None:
        self.watch(self.screen, "maximized", self._fit)

    def make_room_for(self, rows: int) -> None:
        """No higher than that, so that on a tall screen the details stay near the rows."""
        self._rows = rows
        self._fit()

    def _fit(self) -> None:
        self.styles.max_height = None if self.is_maximized else max(self._rows, _FEWEST_ROWS) + _EXTRA_LINES
