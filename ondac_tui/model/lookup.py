"""Who has a value."""

from __future__ import annotations

from ondac_tui.model.context import Context
from ondac_tui.model.edits import declarations, entities, existing
from ondac_tui.model.typed_values import resource_order
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import ResourceId, Value


def who_has(context: Context, scope: Scope, name: str, value: Value | None = None) -> list[ResourceId]:
    """With no value, all who store the attribute. A set matches if it holds the element, or all of them.

    A default counts for those who store something else. It also holds for every address that is unknown.
    """
    default = existing(declarations(context, scope), name, f"{scope} attribute").default
    found = (
        entity
        for entity, values in entities(context, scope).items()
        if entity is not None
        and (name in values if value is None else _holds(values.get(name, default), value))
    )
    return sorted(found, key=resource_order)


def _holds(stored: Value | None, wanted: Value) -> bool:
    if isinstance(stored, frozenset):
        return wanted <= stored if isinstance(wanted, frozenset) else wanted in stored
    return type(stored) is type(wanted) and stored == wanted
