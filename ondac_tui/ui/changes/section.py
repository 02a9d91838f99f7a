"""The lists at the left of the pane, and the panel that shows a row in full."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.message import Message

from ondac_tui.model.diff import Difference
from ondac_tui.ui.actions import bind, with_keys
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import MUTED, safe
from ondac_tui.ui.widgets.diff import DiffView
from ondac_tui.ui.widgets.panel import Panel, Scroller
from ondac_tui.ui.widgets.table import Column, Table


@dataclass(frozen=True)
class View:
    title: str
    text: Content
    differences: Sequence[Difference] = ()


class Section(Services, Panel):
    """Its keys apply while it has the focus."""

    class Changed(Message):
        """What `view` gives has changed, though the snapshot has not."""

    def __init__(
        self,
        title: str,
        columns: Sequence[Column],
        empty: str = "",
        copy_text: Callable[[Any], str] | None = None,
    ) -> None:
        self.table = Table(columns, header=False, empty=empty, copy_text=copy_text)
        super().__init__(self.table, title=title)

    def redraw(self) -> None:
        raise NotImplementedError

    def view(self) -> View:
        """The row under the cursor, in full."""
        raise NotImplementedError

    def hint(self, sentence: str) -> Content:
        return safe(with_keys(self.app, sentence), MUTED, lines=True)


class Inspector(Panel):
    DEFAULT_CSS = """
    Inspector {
        & > Scroller { height: 1fr; padding: 0 1; }
        & > DiffView { display: none; }
        &.-with-diff > Scroller { height: auto; max-height: 65%; margin-bottom: 1; }
        &.-with-diff > DiffView { display: block; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [bind("back", "Back to the list")]

    class Left(Message):
        pass

    def __init__(self) -> None:
        super().__init__()
        self._text, self._diff = Scroller(), DiffView()

    def compose(self) -> ComposeResult:
        yield self._text
        yield self._diff

    def show(self, view: View) -> None:
        self.set_title(view.title)
        self._text.show(view.text)
        self.set_class(bool(view.differences), "-with-diff")
        if view.differences != self._diff.differences:
            self._diff.show(view.differences)
            self._diff.move_to(0)

    def enter(self) -> None:
        self.screen.set_focus(self._diff if self._diff.differences else self._text)

    def action_back(self) -> None:
        self.post_message(self.Left())
