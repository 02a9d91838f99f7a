"""A form that checks each field as it is typed, and stays open until what it asks for has worked."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Input, Static, TextArea

from ondac_tui.errors import OndacError
from ondac_tui.ui.actions import bind
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.inputs import Chooser, Field, FieldError, FieldRow
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import error_text, join

__all__ = ["Field", "FieldError", "Form"]

_WIDEST_LABEL = 22


class _Fields(VerticalScroll, can_focus=False, inherit_bindings=False):
    pass


class Form(Dialog[Any]):
    """Answers with `submit`'s result, or else the values by name. `submit` runs in a thread."""

    AUTO_FOCUS = None
    DEFAULT_CSS = """
    Form {
        _Fields { height: auto; max-height: 72vh; }
        #form-note { padding: 0 1 1 1; }
        #form-error { padding: 0 1; display: none; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "submit", "save", priority=True),
        bind("stage", "Save"),
        bind("complete", short="list"),
        Binding("down", "app.focus_next", show=False),
        Binding("up", "app.focus_previous", show=False),
        Binding("tab", "tab", "next field"),
    ]

    def __init__(
        self,
        title: str,
        fields: Sequence[Field],
        submit: Callable[[dict[str, Any]], Any] | None = None,
        note: str | Content = "",
        button: str = "Save",
        *,
        focus: str = "",
    ) -> None:
        super().__init__(title)
        width = min(_WIDEST_LABEL, max((len(field.label) for field in fields), default=0))
        self.rows = {field.name: FieldRow(field, width) for field in fields}
        self.key_labels.update(submit=button.lower(), stage=button.lower(), back="cancel")
        if len(fields) == 1:
            self.key_labels["tab"] = "complete"
        self._submit = submit
        self._note = note
        self._first = focus
        self._button = button
        self._submitting = False
        self._error = Static(id="form-error")

    def compose_body(self) -> ComposeResult:
        with _Fields():
            if self._note:
                yield Static(join(self._note), id="form-note")
            yield from self.rows.values()
            yield self._error

    def on_mount(self) -> None:
        self._show_rows_that_apply()
        first = self.rows.get(self._first) or next((row for row in self.rows.values() if row.display), None)
        self.set_focus(first.editor if first else None)

    @property
    def _focused_row(self) -> FieldRow | None:
        return next((row for row in self.rows.values() if row.editor is self.focused), None)

    def _show_rows_that_apply(self) -> None:
        texts = {name: row.text for name, row in self.rows.items()}
        for row in self.rows.values():
            row.display = row.field.when is None or row.field.when(texts)

    @on(Input.Changed)
    @on(TextArea.Changed)
    @on(Chooser.Changed)
    def _changed(self) -> None:
        self._show_rows_that_apply()
        if row := self._focused_row:
            try:
                if row.text.strip():
                    row.field.read(row.text)
            except OndacError as error:
                row.show_error(error)
            else:
                row.show_error(None)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        row = self._focused_row
        if action == "submit":
            return not isinstance(self.focused, TextArea)
        if action == "complete":
            return row is not None and bool(row.field.complete or len(row.field.choices) > 3)
        if action == "tab":
            return len(self.rows) > 1 or bool(row and row.field.complete)
        return True

    def action_tab(self) -> None:
        if len(self.rows) == 1 and isinstance(self.focused, Input):
            self.focused.action_cursor_right()
        else:
            self.focus_next()

    @flow
    async def action_complete(self) -> None:
        if row := self._focused_row:
            field, text = row.field, row.text
            found = field.choices or await self.job(
                "Listing", lambda _: list(field.completions(text)), quiet=True
            )
            chosen = await self.ask(Picker(field.label, [Choice(each, each) for each in found]))
            if chosen is not None:
                row.set_text(chosen)

    def _read(self) -> dict[str, Any] | None:
        values: dict[str, Any] = {}
        wrong = []
        self._show_rows_that_apply()
        for name, row in self.rows.items():
            try:
                values[name] = row.field.read(row.text) if row.display else None
            except OndacError as error:
                row.show_error(error)
                wrong.append(row)
            else:
                row.show_error(None)
        if wrong:
            wrong[0].editor.focus()
        return None if wrong else values

    def action_stage(self) -> None:
        self.action_submit()

    def action_submit(self) -> None:
        if self._submitting or (values := self._read()) is None:
            return
        if self._submit is None:
            self.answer(values)
        else:
            self._submitting = True
            self._run_submit(self._submit, values)

    @flow
    async def _run_submit(self, submit: Callable[[dict[str, Any]], Any], values: dict[str, Any]) -> None:
        self._error.display = False
        try:
            result = await self.job(self.heading, lambda _: submit(values))
        except OndacError as error:
            self._submitting = False
            self.show_error(error)
        else:
            self.answer(values if result is None else result)

    def show_error(self, error: OndacError) -> None:
        # A masked text cannot be corrected, so what is typed next replaces it.
        for row in self.rows.values():
            if row.field.secret and isinstance(row.editor, Input):
                row.editor.select_all()
        if isinstance(error, FieldError) and error.name in self.rows:
            self.rows[error.name].show_error(error)
            self.rows[error.name].editor.focus()
        else:
            self._error.update(error_text(error))
            self._error.display = True
            self.call_after_refresh(self._error.scroll_visible, animate=False)
