"""An attribute's value in a form: one field, or several for a set that is too long for a line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type, Value
from ondac_tui.ui.dialogs.fields import brief, value_field
from ondac_tui.ui.dialogs.form import Field
from ondac_tui.ui.dialogs.set_entry import SetEntry, is_long_set
from ondac_tui.workspace.snapshot import Snapshot


@dataclass(frozen=True)
class ValueEntry:
    snapshot: Snapshot
    scope: Scope
    name: str
    value: Value | None

    def fields(self) -> list[Field]:
        """Left empty, a field removes the value. A switch of the whole context flips with one key instead."""
        context, value, key = self.snapshot.staged, self.value, f"value.{self.name}"
        declared = context.attributes[self.scope, self.name]
        if self.scope is Scope.STATE and declared.type is Type.BOOL:
            shown = declared.default if value is None else value
            return [value_field(key, self.name, Type.BOOL, context, shown)]
        if entry := self._long_set():
            return entry.fields(self.name)
        field = value_field(key, self.name, declared.type, context, value, True, self.snapshot.chain_id)
        if declared.default is None:
            return [field]
        return [replace(field, hint=f"{field.hint}; by default {brief(declared.default, context.names)}")]

    def read(self, values: Mapping[str, Any]) -> Value | None:
        entry = self._long_set()
        return (entry.read(values) or None) if entry else values[f"value.{self.name}"]

    def _long_set(self) -> SetEntry | None:
        context = self.snapshot.staged
        if not is_long_set(self.value, context):
            return None
        type = context.attributes[self.scope, self.name].type
        return SetEntry(self.name, type, self.value, context, self.snapshot.chain_id)
