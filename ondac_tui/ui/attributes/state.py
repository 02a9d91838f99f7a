"""The attributes of the whole context."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from textual import on
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.model import edits
from ondac_tui.policy.syntax import Scope
from ondac_tui.ui.actions import bind
from ondac_tui.ui.attributes.scoped import ScopeView
from ondac_tui.ui.attributes.value_entry import ValueEntry
from ondac_tui.ui.attributes.values import value_cell, value_facts
from ondac_tui.ui.dialogs.form import Form
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import join, safe
from ondac_tui.ui.widgets.table import Column, Table


class StateView(ScopeView):
    title = "Context"
    scope = Scope.STATE
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("edit", "Set the context's value"),
        bind("delete", "Unset the context's value"),
        bind("new", "Declare an attribute"),
    ]

    def __init__(self) -> None:
        empty = "No attribute of the whole context, such as a pause switch. Press {new} to declare one."
        super().__init__(Table([Column("Attribute"), Column("Value", weight=2)], empty=empty))

    def draw(self) -> None:
        self.declared.draw()
        snapshot, names = self.snapshot, self.names
        declared = edits.declarations(snapshot.staged, self.scope)

        def cells(name: str) -> Sequence[Content]:
            value, live = snapshot.staged.state.get(name), snapshot.live.state.get(name)
            return safe(name), value_cell(declared[name], value, live, names)

        self.listing.make_room_for(len(declared))
        self.table.show(sorted(declared), cells, key=lambda name: name)

    def describe_value(self) -> None:
        name, snapshot = self.table.current, self.snapshot
        declared = snapshot.staged.attributes.get((self.scope, name))
        self.detail.set_title(f"state.{name}" if declared else "")
        if declared is None:
            self.detail.show("")
            return
        value = value_facts({name: declared}, snapshot.staged.state, snapshot.live.state, self.names)
        self.detail.show(join(value, self.declared.about(name), sep="\n\n"))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "delete":
            return self.table.current in self.snapshot.staged.state
        return action == "new" or self.table.current is not None

    def action_new(self) -> None:
        self.declared.action_new()

    @on(Table.Selected, ".values Table")
    def _chosen(self) -> None:
        self.action_edit()

    @flow
    async def action_edit(self) -> None:
        name, snapshot, staging = self.table.current, self.snapshot, self.workspace.staging
        if name is None:
            return
        entry = ValueEntry(snapshot, self.scope, name, snapshot.staged.state.get(name))

        def submit(values: dict[str, Any]) -> None:
            value = entry.read(values)
            staging.stage(lambda context: edits.set_value(context, Scope.STATE, None, name, value))

        await self.ask(Form(f"Set state.{name}", entry.fields(), submit, button="Stage"))

    @flow
    async def action_delete(self) -> None:
        name = self.table.current
        body = "Rules will read its default, or else find it undefined."
        if name is not None and await self.ask(Confirm(f"Unset state.{name}?", body, "Unset")):
            await self.stage(lambda context: edits.set_value(context, Scope.STATE, None, name, None))
