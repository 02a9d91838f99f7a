"""Which policies read an attribute or a meter."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.rules import bindings_of, bound_rule, nodes_of, unbound_rule
from ondac_tui.policy.syntax import Attribute, Expr, Scope, Used, walk


def attribute_readers(context: Context, scope: Scope, name: str) -> list[str]:
    return _readers(
        context, name, lambda node: isinstance(node, Attribute) and (node.scope, node.name) == (scope, name)
    )


def meter_readers(context: Context, name: str) -> list[str]:
    return _readers(context, name, lambda node: isinstance(node, Used) and node.meter == name)


def _readers(context: Context, name: str, is_use: Callable[[Expr], bool]) -> list[str]:
    return [policy for policy in sorted(context.policies) if any(map(is_use, _nodes(context, policy, name)))]


def _nodes(context: Context, policy: str, word: str) -> Iterator[Expr]:
    """Of the rule and its charges; none if they do not spell `word`, or have an error."""
    bindings = bindings_of(context, policy)
    texts = [
        context.policies[policy].text or "",
        *(term for each in bindings for term in each.charges.values()),
    ]
    if not any(word in text for text in texts):
        return
    with suppress(OndacError):
        if not bindings:
            yield from walk(unbound_rule(context, policy))
        for binding in bindings:
            yield from nodes_of(bound_rule(context, binding))
