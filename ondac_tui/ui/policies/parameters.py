"""A policy's parameters. A value is edited in place, so that the preview follows each key."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.message import Message
from textual.widgets import Input

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.policy.highlighting import tokens
from ondac_tui.policy.literals import Like, edit_text, guess_like, show_value
from ondac_tui.policy.schema import Parameter
from ondac_tui.ui.actions import bind
from ondac_tui.ui.dialogs.fields import read_value, value_text
from ondac_tui.ui.dialogs.inputs import SafeInput
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.policies.parameter_form import parameter_form
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import BAD, MUTED, WARN, join, safe
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.ui.widgets.rows import Cell
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.wording import count_of

_HOW_TO_STAGE = "enter stages"
# A longer set is shown by its size and a few of its elements.
_MOST_SORTED = 50


class ParametersPanel(Services, Panel):
    DEFAULT_CSS = """
    ParametersPanel { layers: rows typing; }
    ParametersPanel > Input, ParametersPanel > Input:focus {
        layer: typing; display: none; background: $selection;
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("edit", "Change the parameter's value", short="edit"),
        bind("new", "Add a parameter", short="new"),
        bind("rename", "Change the parameter's name, type or source", short="redeclare"),
        bind("delete", "Delete the parameter"),
        bind("back", "Leave the value as it was, or go back", short="back"),
    ]

    @dataclass
    class Typed(Message):
        """`typed` has changed."""

    def __init__(self) -> None:
        super().__init__(title="Parameters", id="parameters")
        self.policy = ""
        # The value being typed, while it is a valid one.
        self.typed: tuple[str, Parameter] | None = None
        self.table = Table(
            [], header=False, empty="None yet. {new_parameter} adds one.", copy_text=self._text_of
        )
        self._input = SafeInput(compact=True)
        self._editing = ""
        self._rule = ""
        self._likes: Mapping[str, Like] = {}
        self._drawn: tuple[object, ...] = ()

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._input

    @property
    def _parameters(self) -> Mapping[str, Parameter]:
        policy = self.snapshot.staged.policies.get(self.policy)
        return policy.parameters if policy else {}

    def show(self, policy: str, rule: str, likes: Mapping[str, Like] | None) -> None:
        """`likes` is None while the rule is not valid: the units stay as they were."""
        if policy != self.policy:
            self._stop_editing()
        self.policy, self._rule = policy, rule
        self._likes = self._likes if likes is None else likes
        parameters, live = self._parameters, self.snapshot.live.policies.get(policy)
        signed, roomy = live.parameters if live else {}, self.size.width >= 40
        drawn = (parameters, signed, self._likes, self.names, roomy)
        if drawn == self._drawn:
            return
        self._drawn = drawn

        def cells(name: str) -> list[Cell]:
            parameter = parameters[name]
            label = join(
                (f"${name}", "$syntax-parameter"), (" ●" if parameter != signed.get(name) else "", WARN)
            )
            return [label, safe(parameter.type, MUTED), self._shown(name, parameter)]

        widest = min(max(map(len, parameters), default=0) + 3, 24 if roomy else 10)
        types = max((len(each.type) for each in parameters.values()), default=0)
        self.table.columns = [Column("", widest), Column("", types if roomy else 0), Column("")]
        self.table.show(list(parameters), cells)
        if self.has_focus_within:
            self.refresh_bindings()

    def on_resize(self) -> None:
        self.show(self.policy, self._rule, None)

    def _shown(self, name: str, parameter: Parameter) -> Cell:
        value = parameter.value
        if value is None:
            return safe("from request", f"italic {MUTED}")
        if isinstance(value, frozenset) and len(value) > _MOST_SORTED:
            return f"{count_of(len(value), 'element')}: {show_value(frozenset(islice(value, 5)), self.names)}"
        return show_value(value, self.names, self._like(name, value))

    def _like(self, name: str, value: object) -> Like | None:
        return self._likes.get(name) or (guess_like(value) if type(value) is int else None)

    def _text_of(self, name: str) -> str:
        value = self._parameters[name].value
        return (
            edit_text(value, self._like(name, value))
            if type(value) is int
            else value_text(value, self.snapshot.staged)
        )

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "back":
            return True
        return bool(self.policy) and (action == "new" or self.table.current in self._parameters)

    @on(Table.Selected)
    def action_edit(self) -> None:
        name = self.table.current
        parameter = self._parameters.get(name)
        if parameter is None or parameter.from_request or parameter.type.is_set:
            self.action_rename()
            return
        self._editing = name
        self._input.value = self._text_of(name)
        # Over the value's own cell.
        left = 1 + sum(column.width + 2 for column in self.table.columns if column.width)
        self._input.styles.offset = (left, self.table.cursor_line)
        self._input.styles.width = max(4, self.size.width - left)
        self._input.display = True
        self.screen.set_focus(self._input)
        self.set_footnote(_HOW_TO_STAGE)

    @on(Input.Changed)
    def _read_typed(self) -> None:
        if (parameter := self._parameters.get(self._editing)) is None:
            return
        try:
            value = read_value(
                self._input.value, parameter.type, self.snapshot.staged, self.snapshot.chain_id
            )
        except OndacError as error:
            self.typed = None
            self.set_footnote(safe(error.cause, BAD))
        else:
            self.typed = (self._editing, replace(parameter, value=value))
            self.set_footnote(_HOW_TO_STAGE)
        self.post_message(self.Typed())

    @on(Input.Submitted)
    def _submitted(self) -> None:
        self.stage_typed()

    def stage_typed(self) -> bool:
        """False if a value is being typed and is not valid."""
        if not self._editing:
            return True
        self._read_typed()
        if (typed := self.typed) is None:
            return False
        self.workspace.staging.stage(lambda context: edits.set_parameter(context, self.policy, *typed))
        self.action_back()
        self.shell.publish()
        return True

    def on_input_blurred(self) -> None:
        # A dialog on top blurs it too, and what was typed must outlast that.
        if self.screen.focused is not self._input:
            self._stop_editing()

    def action_back(self) -> None:
        self.screen.set_focus(self.table if self._editing else self.screen.query_one("#policy-table"))
        self._stop_editing()

    def _stop_editing(self) -> None:
        if self._editing:
            self._editing, self.typed = "", None
            self.set_footnote("")
            self._input.display = False
            self.post_message(self.Typed())

    def _undeclared(self) -> str:
        used = (
            self._rule[start + 1 : end] for (start, end), kind in tokens(self._rule) if kind == "parameter"
        )
        return next((name for name in used if name not in self._parameters), "")

    def action_new(self) -> None:
        self._open_form(self._undeclared())

    def action_rename(self) -> None:
        if self.table.current in self._parameters:
            self._open_form(self.table.current)

    @flow
    async def _open_form(self, name: str) -> None:
        text = self._text_of(name) if name in self._parameters else ""
        if values := await self.ask(parameter_form(self.workspace, self.policy, name, text)):
            self.post_message(self.Typed())
            self.table.select(values["name"])

    @flow
    async def action_delete(self) -> None:
        policy, name = self.policy, self.table.current
        note = (
            "The rule may still name it; that is an error until you mend it."
            if f"${name}" in self._rule
            else "The rule does not use it."
        )
        if await self.ask(Confirm(f"Delete ${name}?", note, "Delete")):
            await self.stage(lambda context: edits.delete_parameter(context, policy, name))
