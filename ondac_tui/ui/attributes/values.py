"""A stored value as a cell, and in full."""

from __future__ import annotations

from collections.abc import Mapping

from textual.content import Content

from ondac_tui.model.identity import Names
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.values import Address, Value
from ondac_tui.ui.attributes.view import staged_mark
from ondac_tui.ui.dialogs.fields import brief
from ondac_tui.ui.text import MUTED, WARN, facts, join, safe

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
