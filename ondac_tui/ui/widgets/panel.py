"""The bordered regions of a pane."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar, Self

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Region
from textual.widget import Widget
from textual.widgets import Static

from ondac_tui.ui.actions import bind
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import MUTED, hang_lines, join, safe


class Panel(Vertical):
    ALLOW_MAXIMIZE = True
    DEFAULT_CSS = """
    Panel {
        border: round $frame;
        border-title-color: $foreground;
        border-subtitle-color: $muted;
        &:focus-within {
            border: round $primary;
            border-title-color: $primary;
            border-title-style: bold;
        }
        &:focus-within:nocolor { border: heavy $primary; }
    }
    """

    _only_row: int | None = None

    def __init__(
        self, *children: Widget, title: str = "", id: str | None = None, classes: str | None = None
    ) -> None:
        super().__init__(*children, id=id, classes=classes)
        self._heading: tuple[str, str | Content] = ("", "")
        self._footnote: str | Content = ""
        self.set_title(title)

    def set_title(self, title: str, note: str | Content = "") -> None:
        if (title, note) == self._heading:
            return
        self._heading = (title, note)
        after = note if isinstance(note, Content) else safe(note, f"not bold {MUTED}")
        with self._repainting_row(0):
            self.border_title = join(safe(title), after, sep=" · ") if note else safe(title)

    def set_footnote(self, note: str | Content) -> None:
        if note != self._footnote:
            self._footnote = note
            with self._repainting_row(self.outer_size.height - 1):
                self.border_subtitle = join(note)

    @contextmanager
    def _repainting_row(self, y: int) -> Iterator[None]:
        """For a new word in the border Textual would repaint all that the panel holds."""
        self._only_row = y
        try:
            yield
        finally:
            self._only_row = None

    def refresh(
        self, *regions: Region, repaint: bool = True, layout: bool = False, recompose: bool = False
    ) -> Self:
        if self._only_row is not None and self.is_mounted:
            regions = (Region(0, self._only_row, self.outer_size.width, 1).translate(-self.content_offset),)
        return super().refresh(*regions, repaint=repaint, layout=layout, recompose=recompose)


class Scroller(Services, Vertical, can_focus=True):
    """Text that scrolls with the same keys as a table."""

    DEFAULT_CSS = "Scroller { overflow-y: auto; & > Static { height: auto; } }"
    BINDINGS: ClassVar[list[BindingType]] = [
        *(bind(action, show=False) for action in ("down", "up", "top", "bottom", "page_down", "page_up")),
        bind("copy", show=False),
    ]

    _content = Content("")
    _filled_at = 0

    def compose(self) -> ComposeResult:
        yield Static(self._content, classes="scrolled")

    def show(self, content: str | Content) -> None:
        content = join(content)
        if not content.is_same(self._content):
            self._content = content
            self._fill()

    def _fill(self) -> None:
        # A column is left for the scroll bar, so that its coming and going changes no wrapping.
        self._filled_at = width = self.content_region.width - 1
        for static in self.query_children(".scrolled").results(Static):
            static.update(hang_lines(self._content, width) if width > 0 else self._content)

    def on_resize(self) -> None:
        if self.content_region.width - 1 != self._filled_at:
            self._fill()

    def action_down(self) -> None:
        self.scroll_relative(y=1, animate=False)

    def action_up(self) -> None:
        self.scroll_relative(y=-1, animate=False)

    def action_top(self) -> None:
        self.scroll_home(animate=False)

    def action_bottom(self) -> None:
        self.scroll_end(animate=False)

    def action_copy(self) -> None:
        self.copy(self._content.plain)


class Detail(Panel, Scroller, can_focus=True):
    DEFAULT_CSS = "Detail { padding: 0 1; overflow-y: auto; & > Static { height: auto; } }"
