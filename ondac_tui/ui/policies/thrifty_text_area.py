"""TextArea repaints every line after each key. That alone would take a third of a keystroke's budget."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Self

from textual import events
from textual.geometry import Region
from textual.scroll_view import ScrollView
from textual.strip import Strip

from ondac_tui.ui.dialogs.inputs import SafeTextArea

# As bindings these would travel up to the app and back, and the next key would have to wait for them.
_AT_ONCE: dict[str, Callable[[SafeTextArea], None]] = {
    "backspace": SafeTextArea.action_delete_left,
    "delete": SafeTextArea.action_delete_right,
    "left": SafeTextArea.action_cursor_left,
    "right": SafeTextArea.action_cursor_right,
    "up": SafeTextArea.action_cursor_up,
    "down": SafeTextArea.action_cursor_down,
}


class ThriftyTextArea(SafeTextArea):
    """Repaints only the lines whose text or marks have changed, and those with the cursor."""

    # What each line on screen was painted from; None where it must be painted again regardless.
    _painted: dict[int, Hashable] | None = None

    def check_consume_key(self, key: str, character: str | None = None) -> bool:
        is_ours = (key in _AT_ONCE or key == "enter") and not self.read_only
        return is_ours or super().check_consume_key(key, character)

    def on_key(self, event: events.Key) -> None:
        if event.key in _AT_ONCE and not self.read_only:
            event.stop()
            _AT_ONCE[event.key](self)

    def marks_of(self, row: int) -> Hashable:
        """Whatever else `get_line` draws on a row."""
        return None

    def _sources(self, lines: Iterable[int]) -> Iterator[tuple[int, Hashable]]:
        selection, top, wrapped = self.selection, self.scroll_offset.y, self.wrapped_document
        texts = self.document.lines
        # For each line on screen, its row and which of that row's sections it is.
        places = [
            (row, part) for row in range(len(texts)) for part in range(len(wrapped.get_offsets(row)) + 1)
        ]
        for y in lines:
            if y + top >= len(places):
                yield y, ()
                continue
            row, part = places[y + top]
            is_touched = min(selection)[0] <= row <= max(selection)[0]
            yield y, None if is_touched else (row, part, texts[row], self.marks_of(row), len(str(len(texts))))

    def render_lines(self, crop: Region) -> list[Strip]:
        # TextArea reads its styles from the CSS again for each frame; they change only with a style update.
        strips = ScrollView.render_lines(self, crop) if self._painted else super().render_lines(crop)
        self._painted = (self._painted or {}) | dict(self._sources(crop.line_range))
        return strips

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
            # The scroll bar is left out.
            width, height = self.scrollable_content_region.size
            sources = self._sources(range(height))
            stale = [y for y, source in sources if source is None or source != self._painted.get(y)]
            regions = tuple(Region(0, y, width, 1) for y in stale)
        return super().refresh(*regions, repaint=repaint, layout=layout, recompose=recompose)
