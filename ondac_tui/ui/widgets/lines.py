"""Drawing `Content` one line at a time, which needs no layout pass."""

from __future__ import annotations

from collections.abc import Sequence

from textual.content import Content
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.style import Style


def strip_of(line: Content, width: int, style: Style) -> Strip:
    return Strip(line.truncate(width, ellipsis=True, pad=True).render_segments(style), width)


class Lines(ScrollView, can_focus=False):
    """Lines that are already wrapped. Those that did not change are not drawn again."""

    DEFAULT_CSS = "Lines { overflow-x: hidden; overflow-y: auto; background: transparent; }"

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: Sequence[Content] = ()

    @property
    def room(self) -> int:
        """The width to wrap to. It always leaves a column for the scroll bar."""
        return max(1, self.content_region.width - 1)

    def show_lines(self, lines: Sequence[Content]) -> None:
        old, self.lines = self.lines, lines
        if len(old) != len(lines):
            self.virtual_size = Size(0, len(lines))
            self.refresh()
            return
        top = self.scroll_offset.y
        for index in range(top, min(len(lines), top + self.size.height)):
            if not lines[index].is_same(old[index]):
                self.refresh_line(index)

    def render_line(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        line = self.lines[index] if index < len(self.lines) else Content("")
        return strip_of(line, self.scrollable_content_region.width, self.visual_style)
