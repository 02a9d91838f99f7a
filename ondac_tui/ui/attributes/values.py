"""A stored value as a cell, in full, and as a field."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from textual.content import Content

from ondac_tui.model.identity import Names
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type, Value
from ondac_tui.ui.attributes.view import brief, staged_mark
from ondac_tui.ui.dialogs.fields import value_field
from ondac_tui.ui.dialogs.form import Field
from ondac_tui.ui.text import MUTED, WARN, facts, join, safe
from ondac_tui.workspace.snapshot import Snapshot

_ELEMENTS_IN_A_CELL = 6


def value_cell(declared: Declaration, value: Value | None, live: Value | None, names: Names) -> Content:
    if isinstance(value, Address) and names:
        shown = safe(names.get(value) or value.short)
    elif value is not None:
        shown = safe(brief(value, names, _ELEMENTS_IN_A_CELL))
    else:
        shown = safe("–" if declared.default is None else f"({brief(declared.default, names)})", MUTED)
    return join(shown, staged_mark(live, value))


def value_facts(
    declared: Mapping[str, Declaration], values: Mapping[str, Value], live: Mapping[str, Value], names: Names
) -> Content:
    def full(name: str) -> Content:
        value, before, default = values.get(name), live.get(name), declared[name].default
        if value is not None:
            shown = safe(brief(value, names))
        elif default is not None:
            shown = join(safe(brief(default, names)), ("  by default", MUTED))
        else:
            shown = safe("empty" if declared[name].type.is_set else "not set", MUTED)
        if value == before:
            return shown
        was = "not set" if before is None else brief(before, names, _ELEMENTS_IN_A_CELL)
        return join(shown, safe(f"  ● staged; on chain: {was}", WARN))

    return facts((name, full(name)) for name in sorted(declared))


def attribute_field(snapshot: Snapshot, scope: Scope, name: str, value: Value | None) -> Field:
    """Left empty, it removes the value. A switch of the whole context flips with one key instead."""
    context = snapshot.staged
    declared = context.attributes[scope, name]
    if scope is Scope.STATE and declared.type is Type.BOOL:
        return value_field(
            f"value.{name}", name, Type.BOOL, context, declared.default if value is None else value
        )
    field = value_field(f"value.{name}", name, declared.type, context, value, True, snapshot.chain_id)
    if declared.default is None:
        return field
    return replace(field, hint=f"{field.hint}; by default {brief(declared.default, context.names)}")
