"""A context's attribute values, by attribute rather than by entity."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ondac_tui.model.caching import by_identity
from ondac_tui.model.context import Context
from ondac_tui.policy.analysis.attributes import Column
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import ResourceId, Value

_EMPTY: Column = {}


class ContextStore:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._columns: dict[Scope, Mapping[str, Column]] = {}

    def columns(self, scope: Scope) -> Mapping[str, Column]:
        if scope not in self._columns:
            context = self._context
            self._columns[scope] = (
                {name: {None: value} for name, value in context.state.items()}
                if scope is Scope.STATE
                else _columns(context.subjects if scope is Scope.SUBJECT else context.resources)
            )
        return self._columns[scope]

    def column(self, scope: Scope, name: str) -> Column:
        return self.columns(scope).get(name, _EMPTY)


@by_identity(8)
def _columns(entities: Mapping[Any, Mapping[str, Value]]) -> Mapping[str, Column]:
    columns: dict[str, dict[ResourceId | None, Value]] = defaultdict(dict)
    for entity, values in entities.items():
        for name, value in values.items():
            columns[name][entity] = value
    return dict(columns)


def changed_entities(old: Column, new: Column) -> set[ResourceId | None]:
    if old is new or old == new:
        return set()
    return {entity for entity in old.keys() | new.keys() if old.get(entity) != new.get(entity)}
