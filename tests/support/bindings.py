"""Binding several functions at once, to set a test's context up."""

from collections.abc import Iterable
from dataclasses import replace

from ondac_tui.model.context import Binding, Context
from ondac_tui.model.edits import set_binding
from ondac_tui.model.rules import suggested_charges
from ondac_tui.policy.function import Function


def bind_many(context: Context, target: str, functions: Iterable[Function], policy: str) -> Context:
    """A function that is bound already keeps its resource and its charges."""
    charges = suggested_charges(context, policy)
    for function in functions:
        fresh = Binding(target, function, policy)
        before = context.bindings.get(fresh.key, fresh)
        binding = replace(fresh, resource=before.resource, charges={**charges, **before.charges})
        context = set_binding(context, binding)
    return context
