"""The base of every pane."""

from __future__ import annotations

from collections.abc import Iterable

from textual.containers import Container
from textual.widget import Widget

from ondac_tui.ui.messages import Jump, Place
from ondac_tui.ui.services import Services

__all__ = ["Jump", "Pane", "Place"]


class Pane(Services, Container):
    """Made afresh for each connection. Its id is its tab's, and its `BINDINGS` fill the palette."""

    # It draws only its background, which Textual then paints by a shorter way.
    BLANK = True
    DEFAULT_CSS = "Pane { width: 1fr; height: 1fr; }"

    _last_focused: Widget | None = None
    _behind = True

    def redraw(self) -> None:
        """The pane is visible, and the snapshot or the hex toggle has changed."""

    def heard(self) -> None:
        """There is a new snapshot; the pane may be hidden."""

    def jumps(self) -> Iterable[Jump]:
        """What the palette can jump to."""
        return ()

    def reveal(self, place: Place) -> None:
        """Show `place`. The pane is already visible and drawn."""

    async def before_review(self) -> bool:
        """A last chance to stage what is on screen. False calls the review off."""
        return True

    @property
    def is_current(self) -> bool:
        return self.shell.frame.current is self

    def set_badge(self, badge: str) -> None:
        self.shell.frame.set_badge(self.id or "", badge)

    def catch_up(self) -> None:
        self.heard()
        self._behind = not self.is_current
        if self.is_current:
            self.redraw()

    def enter(self) -> None:
        self.display = True
        if self._behind:
            self._behind = False
            self.redraw()
        chain = [widget for widget in self.shell.frame.focus_chain if self in widget.ancestors_with_self]
        self.shell.frame.set_focus(
            self._last_focused if self._last_focused in chain else next(iter(chain), None)
        )

    def leave(self) -> None:
        self._last_focused = self.shell.frame.focused
        self.display = False
