"""Drawing `Content` one line at a time, which needs no layout pass."""

from __future__ import annotations

from collections.abc import Sequence

from textual.content import Content
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.style import Style

# A new scroll range lays the whole screen out again, so it waits until the new lines are painted.
_SCROLL_RANGE_SECONDS = 0.05
_BLANK = Content("")


def _line(lines: Sequence[Content], index: int) -> Content:
    return lines[index] if index < len(lines) else _BLANK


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
        top = self.scroll_offset.y
        for index in range(top, top + self.size.height):
            if not _line(lines, index).is_same(_line(old, index)):
                self.refresh_line(index)
        if top or not old:
            self._fit_scroll_range()
        elif (
            len(lines) != self.virtual_size.height
            and max(len(lines), self.virtual_size.height) > self.size.height
        ):
            self.set_timer(_SCROLL_RANGE_SECONDS, self._fit_scroll_range)

    def _fit_scroll_range(self) -> None:
        self.virtual_size = Size(0, len(self.lines))

    def on_resize(self) -> None:
        self._fit_scroll_range()

    def render_line(self, y: int) -> Strip:
        line = _line(self.lines, y + self.scroll_offset.y)
        return strip_of(line, self.scrollable_content_region.width, self.visual_style)
