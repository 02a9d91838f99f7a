"""Drawing `Content` one line at a time, which needs no layout pass."""

from __future__ import annotations

import asyncio
from collections.abc import Hashable, Sequence

from textual.cache import LRUCache
from textual.content import Content
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.style import Style

# A new scroll range lays the whole screen out again, so it waits until the new lines are painted.
_GROW_AFTER_SECONDS = 0.05
# Lines that go while a word is half typed mostly come back with the next keys.
_SHRINK_AFTER_SECONDS = 1.5
_REMEMBERED_STRIPS = 256
_BLANK = Content("")


def _line(lines: Sequence[Content], index: int) -> Content:
    return lines[index] if index < len(lines) else _BLANK


def strip_of(line: Content, width: int, style: Style) -> Strip:
    return Strip(line.truncate(width, ellipsis=True, pad=True).render_segments(style), width)


class Lines(ScrollView, can_focus=False):
    """Lines that are already wrapped. It has no border, and padding only at its left."""

    DEFAULT_CSS = "Lines { overflow-x: hidden; overflow-y: auto; background: transparent; }"

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: Sequence[Content] = ()
        self._width = 0
        self._fitting: asyncio.TimerHandle | None = None
        self._strips: LRUCache[Hashable, Strip] = LRUCache(_REMEMBERED_STRIPS)

    @property
    def room(self) -> int:
        """The width to wrap to. It always leaves a column for the scroll bar."""
        # A hidden pane has no width; it comes back with the one it had.
        self._width = self.content_region.width or self._width
        return max(1, self._width - 1)

    def show_lines(self, lines: Sequence[Content]) -> None:
        old, self.lines = self.lines, lines
        top = self.scroll_offset.y
        # The scroll bar is left out.
        width, height = self.scrollable_content_region.size
        changed = [y for y in range(height) if not _line(lines, top + y).is_same(_line(old, top + y))]
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))
        if self._fitting:
            self._fitting.cancel()
        scrollable = self.virtual_size.height
        if top or not old:
            self._fit_scroll_range()
        elif len(lines) != scrollable and max(len(lines), scrollable) > height:
            delay = _GROW_AFTER_SECONDS if len(lines) > scrollable else _SHRINK_AFTER_SECONDS
            self._fitting = asyncio.get_running_loop().call_later(
                delay, self.call_later, self._fit_scroll_range
            )

    def _fit_scroll_range(self) -> None:
        self.virtual_size = Size(0, len(self.lines))

    def on_resize(self) -> None:
        self._fit_scroll_range()

    def render_lines(self, crop: Region) -> list[Strip]:
        """Past Textual's own cache, which goes by position: here a line that has only moved costs nothing."""
        top, width, room = self.scroll_offset.y, self.region.width, self.scrollable_content_region.width
        strips = []
        for y in crop.line_range:
            line = _line(self.lines, top + y)
            key = (line.plain, tuple(line.spans), width, room)
            if (strip := self._strips.get(key)) is None:
                strip = self._strips[key] = self._strip(line, width, room)
            strips.append(strip.crop(crop.x, crop.right))
        return strips

    def _strip(self, line: Content, width: int, room: int) -> Strip:
        padded = line.truncate(room, ellipsis=True).pad_left(self.styles.padding.left)
        strip = strip_of(padded, width, self.visual_style)
        for line_filter in self.get_line_filters():
            strip = strip.apply_filter(line_filter, self.background_colors[1])
        return strip

    def notify_style_update(self) -> None:
        self._strips.clear()
        super().notify_style_update()
