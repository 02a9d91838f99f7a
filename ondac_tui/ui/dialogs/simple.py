"""A message, and a question with two answers."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from ondac_tui.ui.actions import bind
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.text import join
from ondac_tui.ui.widgets.panel import Scroller


class _Body(Scroller):
    DEFAULT_CSS = "_Body { height: auto; max-height: 75vh; padding: 0 1; }"

    def __init__(self, body: Content) -> None:
        super().__init__()
        self.show(body)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        # The dialog decides what its key means.
        return action != "copy"


class Notice(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [bind("copy"), Binding("enter", "back", show=False)]

    def __init__(
        self,
        title: str,
        body: str | Content,
        copy_text: str | None = None,
        *,
        wide: bool = False,
        danger: bool = False,
    ) -> None:
        super().__init__(title, wide=wide, danger=danger)
        self.body = join(body)
        self._copy_text = self.body.plain if copy_text is None else copy_text

    def compose_body(self) -> ComposeResult:
        yield _Body(self.body)

    def action_copy(self) -> None:
        self.copy(self._copy_text)


class Confirm(Dialog[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y,enter", "yes", "yes"),
        Binding("n", "back", show=False),
    ]

    def __init__(self, title: str, body: str | Content, yes: str = "Yes", *, danger: bool = True) -> None:
        super().__init__(title, danger=danger)
        self.body = join(body)
        self.key_labels.update(yes=yes.lower(), back="cancel")

    def compose_body(self) -> ComposeResult:
        yield _Body(self.body)

    def action_yes(self) -> None:
        self.answer(True)

    def action_back(self) -> None:
        self.answer(False)
