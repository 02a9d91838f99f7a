"""The frame that all dialogs share."""

from __future__ import annotations

from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

from ondac_tui.ui.actions import bind
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import safe
from ondac_tui.ui.widgets.activity import Activity
from ondac_tui.ui.widgets.key_bar import KeyBar

T = TypeVar("T")


class Dialog(Services, ModalScreen[T | None]):
    """Esc answers None. A wide dialog fills most of the screen; any other is as high as its body."""

    DEFAULT_CSS = """
    Dialog {
        align: center middle;
        background: $background 40%;
        &:ansi { background: transparent; }
        & > #dialog {
            width: 76;
            max-width: 100%;
            height: auto;
            max-height: 100%;
            padding: 1 1 0 1;
            border: round $primary;
            border-title-style: bold;
            background: $surface;
        }
        &.-big > #dialog { width: 100%; max-width: 150; height: 92%; padding-top: 0; }
        &.-danger > #dialog { border: round $error; }
        #dialog-foot { dock: bottom; height: 2; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [bind("back", "Close")]

    def __init__(self, title: str, *, wide: bool = False, danger: bool = False) -> None:
        super().__init__()
        self.heading = title
        # An action's name in the footer, where it is only known at run time.
        self.key_labels: dict[str, str] = {}
        self._answered = False
        self.set_class(wide, "-big")
        self.set_class(danger, "-danger")

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog") as box:
            box.border_title = safe(self.heading)
            yield from self.compose_body()
            yield Vertical(Activity(), KeyBar(self.key_labels), id="dialog-foot")

    def compose_body(self) -> ComposeResult:
        yield from ()

    def answer(self, result: T | None) -> None:
        """Dismiss once, and only when on top: an error may be showing above."""
        if self._answered:
            return
        if self.app.screen is self:
            self._answered = True
            self.dismiss(result)
        else:
            self.set_timer(0.1, lambda: self.answer(result))

    def action_back(self) -> None:
        self.answer(None)
