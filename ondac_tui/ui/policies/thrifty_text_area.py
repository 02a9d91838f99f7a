"""TextArea repaints every line after each key. That alone would take a third of a keystroke's budget."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Self

from textual.geometry import Offset, Region
from textual.strip import Strip

from ondac_tui.ui.dialogs.inputs import SafeTextArea


class ThriftyTextArea(SafeTextArea):
    """Repaints only the lines whose text or marks have changed, and those with the cursor."""

    # What each line on screen was painted from; None where it must be painted again regardless.
    _painted: dict[int, Hashable] | None = None

    def marks_of(self, row: int) -> Hashable:
        """Whatever else `get_line` draws on a row."""
        return None

    def _source(self, y_offset: int) -> Hashable:
        if not self.selection.is_empty:
            return None
        if y_offset >= self.wrapped_document.height:
            return ()
        row, column = self.wrapped_document.offset_to_location(Offset(0, y_offset))
        if row == self.cursor_location[0]:
            return None
        return (
            row,
            column,
            self.document.get_line(row),
            self.marks_of(row),
            len(str(self.document.line_count)),
        )

    def render_line(self, y: int) -> Strip:
        if self._painted is None:
            self._painted = {}
        self._painted[y] = self._source(y + self.scroll_offset.y)
        return super().render_line(y)

    def notify_style_update(self) -> None:
        self._painted = None
        super().notify_style_update()

    def forget_lines(self) -> None:
        """Call after `marks_of` has changed."""
        # The only public way to empty TextArea's own cache of lines.
        super().notify_style_update()
        self.refresh()

    def refresh(
        self, *regions: Region, repaint: bool = True, layout: bool = False, recompose: bool = False
    ) -> Self:
        if self._painted and repaint and not (regions or layout or recompose):
            (width, height), top = self.size, self.scroll_offset.y
            sources = ((y, self._source(y + top)) for y in range(height))
            stale = [y for y, source in sources if source is None or source != self._painted.get(y)]
            regions = tuple(Region(0, y, width, 1) for y in stale)
        return super().refresh(*regions, repaint=repaint, layout=layout, recompose=recompose)
