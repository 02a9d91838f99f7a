"""A form's field, and the widgets that edit one."""

from __future__ import annotations

from asyncio import to_thread
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.message import Message
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, Static, TextArea

from ondac_tui.errors import OndacError
from ondac_tui.printable import printable
from ondac_tui.ui.text import ACCENT, BAD, MUTED, join, safe


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    value: str = ""
    # Text to value; its OndacError is shown under the field.
    parse: Callable[[str], Any] | None = None
    choices: Sequence[str] = ()
    # A function is given the text so far, and is called in a thread.
    complete: Sequence[str] | Callable[[str], Iterable[str]] = ()
    hint: str = ""
    # Left empty, it gives None.
    optional: bool = False
    secret: bool = False
    lines: bool = False
    # Given every field's text, whether this one applies.
    when: Callable[[Mapping[str, str]], bool] | None = None
    # What an empty field gives, where that is a value like any other.
    blank: Any = None
    # What an untouched field gives, for a value whose text cannot be shown exactly.
    original: Any = None

    def read(self, text: str) -> Any:
        if self.original is not None and text == printable(self.value):
            return self.original
        text = text if self.secret or self.lines else text.strip()
        if not text:
            if self.optional:
                return None
            if self.blank is not None:
                return self.blank
            raise OndacError("This is needed.", self.hint)
        return self.parse(text) if self.parse else text

    def completions(self, text: str) -> Iterable[str]:
        return self.complete(text) if callable(self.complete) else self.complete


class FieldError(OndacError):
    """Raised by a form's `submit`, to be shown under the field `name`."""

    def __init__(self, name: str, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.name = name


class Chooser(Widget, can_focus=True):
    DEFAULT_CSS = "Chooser { height: 1; text-wrap: nowrap; text-overflow: ellipsis; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right,space,l", "turn(1)", "next"),
        Binding("left,h", "turn(-1)", "previous", show=False),
    ]

    class Changed(Message):
        pass

    def __init__(self, choices: Sequence[str], value: str) -> None:
        super().__init__()
        self.choices = choices
        self.value = value if value in choices else choices[0]

    def choose(self, value: str) -> None:
        self.value = self.choices[self.choices.index(value)]
        self.refresh()
        self.post_message(self.Changed())

    def action_turn(self, step: int) -> None:
        self.choose(self.choices[(self.choices.index(self.value) + step) % len(self.choices)])

    @property
    def _all_fit(self) -> bool:
        return sum(len(choice) + 4 for choice in self.choices) <= self.size.width

    def on_click(self, event: events.Click) -> None:
        if not self._all_fit:
            self.action_turn(1)
            return
        x = event.x
        for choice in self.choices:
            x -= len(choice) + 4
            if x < 0:
                self.choose(choice)
                return

    def render(self) -> Content:
        if not self._all_fit:
            place = f"  {self.choices.index(self.value) + 1} of {len(self.choices)}"
            return join(("‹ ", ACCENT), safe(self.value, "bold"), (" ›", ACCENT), (place, MUTED))
        return join(
            *(
                join(("● ", ACCENT), safe(choice, "bold"))
                if choice == self.value
                else safe(f"○ {choice}", MUTED)
                for choice in self.choices
            ),
            sep="  ",
        )


class _Completer(Suggester):
    def __init__(self, field: Field) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self._field = field

    async def get_suggestion(self, value: str) -> str | None:
        def first() -> str | None:
            found = (each for each in self._field.completions(value) if each.startswith(value))
            return min(islice(filter(str.isprintable, found), 200), key=len, default=None)

        return await to_thread(first)


class SafeInput(Input):
    def validate_value(self, value: str) -> str:
        # Pasted or prefilled text could otherwise steer the terminal. A password is never drawn.
        return value if self.password else printable(value)


class SafeTextArea(TextArea):
    """Draws a mark in place of each character that could steer the terminal or hide."""

    def get_line(self, line_index: int) -> Text:
        line = super().get_line(line_index)
        if not line.plain.isprintable():
            text = self.document.get_line(line_index)
            line.plain = "".join(each if each == "\t" or printable(each) == each else "�" for each in text)
        return line


class FieldRow(Horizontal):
    DEFAULT_CSS = """
    FieldRow {
        height: auto;
        & > .label { color: $muted; padding: 0 2 0 1; }
        & > .label.-lit { color: $primary; text-style: bold; }
        & > Vertical { height: auto; padding-right: 1; }
        Input, Input:focus, TextArea { background: $panel; }
        Input:focus, TextArea:focus { background: $selection; }
        Input:ansi { text-style: underline; }
        TextArea { height: 6; }
        .message { height: auto; min-height: 1; }
    }
    """

    def __init__(self, field: Field, label_width: int) -> None:
        super().__init__()
        self.field = field
        self._label = Static(safe(field.label), classes="label")
        self._label.styles.width = label_width + 3
        self._message = Static(safe(field.hint, MUTED), classes="message")
        self.editor: Chooser | Input | TextArea
        if field.choices:
            self.editor = Chooser(field.choices, field.value)
        elif field.lines:
            self.editor = SafeTextArea(field.value, compact=True, highlight_cursor_line=False)
        else:
            self.editor = SafeInput(
                field.value if field.secret else printable(field.value),
                placeholder="optional" if field.optional and not field.secret else "",
                password=field.secret,
                suggester=_Completer(field) if field.complete else None,
                compact=True,
            )

    def compose(self) -> ComposeResult:
        yield self._label
        yield Vertical(self.editor, self._message)

    # Textual does not restyle a sibling when `:focus-within` changes.
    def on_descendant_focus(self) -> None:
        self._label.add_class("-lit")

    def on_descendant_blur(self) -> None:
        self._label.remove_class("-lit")

    @property
    def text(self) -> str:
        return self.editor.text if isinstance(self.editor, TextArea) else self.editor.value

    def set_text(self, text: str) -> None:
        if isinstance(self.editor, Chooser):
            self.editor.choose(text)
        elif isinstance(self.editor, TextArea):
            self.editor.text = text
        else:
            self.editor.value = text
            self.editor.action_end()

    def show_error(self, error: OndacError | None) -> None:
        shown = safe(f"✗ {error}", BAD, lines=True) if error else safe(self.field.hint, MUTED)
        self._message.update(shown)
