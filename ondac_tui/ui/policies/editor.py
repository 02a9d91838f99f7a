"""The rule editor: highlighting, underlined errors and completion."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from rich.style import Style as RichStyle
from rich.text import Text
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.style import Style
from textual.widgets.text_area import Edit, EditResult

from ondac_tui.policy.completion import Completion, complete
from ondac_tui.policy.highlighting import tokens
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.syntax import Span
from ondac_tui.ui.actions import bind
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.highlight import TOKEN_STYLES
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.policies.thrifty_text_area import ThriftyTextArea
from ondac_tui.ui.services import Services

_ERROR = "bold underline $error"
_REMEMBERED_LINES = 500

# No token runs over a line's end, so each line is highlighted alone.
_line_tokens = lru_cache(maxsize=_REMEMBERED_LINES)(tokens)


class RuleEditor(Services, ThriftyTextArea):
    DEFAULT_CSS = """
    RuleEditor {
        background: transparent;
        padding: 0 0 0 1;
        & .text-area--gutter { color: $muted; }
        & .text-area--suggestion { color: $muted; text-style: italic; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "accept", "complete"),
        bind("complete", show=False),
    ]

    @dataclass
    class Offered(Message):
        """The completions of the word being typed have changed."""

    def __init__(self) -> None:
        # Called within the keystroke, so that the editor and the preview change in the same frame.
        self.edited: Callable[[], None] = lambda: None
        self.schema = Schema()
        self.offers: Sequence[Completion] = ()
        self._offered_at = (0, 0)
        self._underlines: dict[int, tuple[Span, ...]] = {}
        super().__init__(id="rule", compact=True, show_line_numbers=True, highlight_cursor_line=False)
        self.cursor_blink = False
        self.match_cursor_bracket = False
        self.indent_width = 2
        # Each would pass through every ancestor before the key is painted.
        self.disable_messages(self.Changed, self.SelectionChanged)

    def _offset(self) -> int:
        row, column = self.cursor_location
        return sum(len(line) + len(self.document.newline) for line in self.document.lines[:row]) + column

    def _location(self, offset: int) -> tuple[int, int]:
        before = self.text[:offset].split(self.document.newline)
        return len(before) - 1, len(before[-1])

    def underline(self, spans: Sequence[Span]) -> None:
        underlines: dict[int, tuple[Span, ...]] = {}
        last = len(self.text.rstrip())
        for start, end in spans:
            # What is missing at the end has no text of its own, so the last character stands for it.
            start = max(0, min(start, last - 1))
            (first_row, left), (last_row, right) = self._location(start), self._location(max(end, start + 1))
            for row in range(first_row, last_row + 1):
                width = len(self.document.get_line(row))
                span = Span(left if row == first_row else 0, right if row == last_row else width)
                underlines[row] = (*underlines.get(row, ()), span)
        if underlines != self._underlines:
            self._underlines = underlines
            self.forget_lines()

    def get_line(self, line_index: int) -> Text:
        line = super().get_line(line_index)
        for span, kind in _line_tokens(line.plain):
            if kind in TOKEN_STYLES:
                line.stylize(_rich(TOKEN_STYLES[kind]), *span)
        for span in self._underlines.get(line_index, ()):
            line.stylize(_rich(_ERROR), *span)
        return line

    def marks_of(self, row: int) -> Hashable:
        return self._underlines.get(row)

    def edit(self, edit: Edit) -> EditResult:
        result = super().edit(edit)
        self.edited()
        return result

    def undo(self) -> None:
        super().undo()
        self.edited()

    def redo(self) -> None:
        super().redo()
        self.edited()

    def rewrite(self, text: str) -> None:
        """Replace the whole text as one step that can be undone."""
        if text != self.text:
            cursor = self.cursor_location
            self.history.checkpoint()
            self.replace(text, (0, 0), self.document.end)
            self.history.checkpoint()
            self.move_cursor(self.clamp_visitable(cursor))

    def _completions(self) -> list[Completion]:
        return complete(self.text, self._offset(), self.schema)

    def offer(self) -> None:
        """Suggest an ending for the word that is being typed, if one is."""
        text, offset = self.text, self._offset()
        before, after = text[offset - 1 : offset], text[offset : offset + 1]
        begun = before.isalnum() or before in (".", "$", "_")
        found = self._completions() if self.has_focus and begun and not after.isalnum() else []
        if any(each.text == text[each.span.start : offset] for each in found):
            found = []
        self._set_offers(found)

    def _set_offers(self, offers: Sequence[Completion]) -> None:
        had, self.offers, self._offered_at = bool(self.offers), offers, self.cursor_location
        typed = self.text[offers[0].span.start : self._offset()] if offers else ""
        self.suggestion = offers[0].text[len(typed) :] if offers and offers[0].text.startswith(typed) else ""
        if had != bool(offers):
            # The footer takes longer to draw than the editor and the preview together.
            self.call_after_refresh(self.refresh_bindings)

    def withdraw(self) -> None:
        if self.offers:
            self._set_offers(())
            self.post_message(self.Offered())

    def watch_selection(self) -> None:
        if self.offers:
            # If an edit has moved the cursor, it will have made new offers by then.
            self.call_next(self._withdraw_if_moved)

    def _withdraw_if_moved(self) -> None:
        if self.cursor_location != self._offered_at:
            self.withdraw()

    def on_blur(self) -> None:
        self.withdraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "accept":
            return bool(self.offers)
        return not self.read_only if action == "complete" else True

    def _take(self, completion: Completion) -> None:
        start, end = map(self._location, completion.span)
        self.move_cursor(self.replace(completion.text, start, end).end_location)

    def action_accept(self) -> None:
        self.offer()
        if self.offers:
            self._take(self.offers[0])

    @flow
    async def action_complete(self) -> None:
        text, choices = self.text, [Choice(each.text, each, each.detail) for each in self._completions()]
        chosen = await self.ask(Picker("Complete", choices))
        if chosen and self.text == text:
            self._take(chosen)
            self.focus()


def _rich(style: str) -> RichStyle:
    parsed = Style.parse(style)
    colour = parsed.foreground.rich_color if parsed.foreground else None
    return RichStyle(color=colour, bold=parsed.bold, italic=parsed.italic, underline=parsed.underline)
