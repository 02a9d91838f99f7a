"""An attribute's value in a form: one field, or several for a set that is too long for a line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model.identity import address_book
from ondac_tui.model.typed_values import write_text
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type, Value
from ondac_tui.ui.attributes.view import brief
from ondac_tui.ui.dialogs.fields import read_value, value_field, value_text
from ondac_tui.ui.dialogs.form import Field
from ondac_tui.ui.text import plural
from ondac_tui.workspace.snapshot import Snapshot

_LINE_CELLS = 50
# A longer list is not loaded into a text area, which checks it whole on each keystroke.
_MOST_LINES = 500
_AMEND, _REWRITE = "add or remove", "edit the list"


@dataclass(frozen=True)
class ValueEntry:
    snapshot: Snapshot
    scope: Scope
    name: str
    value: Value | None

    def fields(self) -> list[Field]:
        """Left empty, a field removes the value. A switch of the whole context flips with one key instead."""
        context, value = self.snapshot.staged, self.value
        declared = context.attributes[self.scope, self.name]
        if self.scope is Scope.STATE and declared.type is Type.BOOL:
            shown = declared.default if value is None else value
            return [value_field(f"value.{self.name}", self.name, Type.BOOL, context, shown)]
        if isinstance(value, frozenset) and len(value) > 1 and self._overflows(value):
            return self._set_fields(value)
        field = self._field("value", self.name, value)
        if declared.default is None:
            return [field]
        return [replace(field, hint=f"{field.hint}; by default {brief(declared.default, context.names)}")]

    def read(self, values: Mapping[str, Any]) -> Value | None:
        answer: Value | None = values[f"value.{self.name}"]
        if f"add.{self.name}" not in values:
            return answer
        if answer == _REWRITE:
            return frozenset(values[f"list.{self.name}"] or ()) or None
        assert isinstance(self.value, frozenset)
        added, removed = (values[f"{part}.{self.name}"] or frozenset() for part in ("add", "remove"))
        return (self.value - removed) | added or None

    def _overflows(self, elements: frozenset[Any]) -> bool:
        return len(elements) > _LINE_CELLS or len(value_text(elements, self.snapshot.staged)) > _LINE_CELLS

    def _field(self, part: str, label: str, value: Value | None = None) -> Field:
        context = self.snapshot.staged
        type = context.attributes[self.scope, self.name].type
        return value_field(f"{part}.{self.name}", label, type, context, value, True, self.snapshot.chain_id)

    def _set_fields(self, elements: frozenset[Any]) -> list[Field]:
        context, mode = self.snapshot.staged, f"value.{self.name}"
        type, names = context.attributes[self.scope, self.name].type, address_book(context)

        def texts() -> list[str]:
            return sorted(write_text(frozenset({each}), names) for each in elements)

        def read_elements(text: str) -> frozenset[Any]:
            lines = [read_value(line, type, context, self.snapshot.chain_id) for line in text.split("\n")]
            return frozenset().union(*(each for each in lines if isinstance(each, frozenset)))

        def read_members(text: str) -> frozenset[Any]:
            if strangers := (found := read_elements(text)) - elements:
                raise OndacError(f"The set does not hold {brief(strangers, names)}.")
            return found

        def last_member(text: str) -> list[str]:
            earlier = text.removesuffix(text.rpartition(",")[2].lstrip())
            return [earlier + each for each in texts()]

        def amends(typed: Mapping[str, str]) -> bool:
            return typed[mode] == _AMEND

        is_listable = len(elements) <= _MOST_LINES
        held = f"{plural(len(elements), 'element')}: {brief(elements, names, 2)}"
        return [
            Field(mode, self.name, choices=(_AMEND, _REWRITE), hint=held),
            replace(self._field("add", "  add"), when=amends),
            replace(self._field("remove", "  remove"), parse=read_members, complete=last_member, when=amends),
            Field(
                f"list.{self.name}",
                "  list",
                "\n".join(texts()) if is_listable else "",
                read_elements,
                hint="one a line" if is_listable else f"one a line; it replaces all {len(elements):,}",
                optional=is_listable,
                lines=True,
                when=lambda typed: not amends(typed),
            ),
        ]
