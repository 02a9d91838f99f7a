"""What guards each function of a context, keyed as the chain keys it rather than by name."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.store import ContextStore
from ondac_tui.model.context import Binding, Context, Pattern, Policy
from ondac_tui.model.rules import bound_rule, nodes_of
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.formatter import show
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Argument, Attribute, Expr, ParameterUse, Scope, Used
from ondac_tui.policy.values import Address


class Route(NamedTuple):
    """A way in. A request that comes by another pattern than its target's is denied."""

    address: Address
    pattern: Pattern
    selector: bytes


class Guard:
    """One binding of one context."""

    def __init__(self, context: Context, binding: Binding) -> None:
        self.context, self.binding = context, binding
        target = context.targets[binding.target]
        self.route = Route(target.address, target.pattern, binding.function.selector)
        self.is_frozen = binding.target in (context.frozen or ())
        self.policy = context.policies.get(binding.policy, Policy(""))

    @cached_property
    def bound(self) -> BoundRule | None:
        """None if the rule is invalid, or is a reference that has not been read."""
        try:
            return bound_rule(self.context, self.binding)
        except OndacError:
            return None

    @property
    def doubt(self) -> str:
        """Why nothing can be said about what this guard permits; empty if something can."""
        if self.is_frozen or self.bound is not None:
            return ""
        why = "is on another contract and has not been read" if self.policy.text is None else "is not valid"
        return f"The rule of {quoted(self.binding.policy)} {why}."

    def side(self, *, stored: bool = False) -> Side | None:
        """None if every request is denied. Only for a guard without a `doubt`."""
        if self.is_frozen or self.bound is None:
            return None
        return Side(self.bound, self.route.address, ContextStore(self.context) if stored else None)

    @property
    def nodes(self) -> tuple[Expr, ...]:
        return nodes_of(self.bound) if self.bound else ()

    @cached_property
    def attributes(self) -> frozenset[tuple[Scope, str]]:
        return frozenset((node.scope, node.name) for node in self.nodes if isinstance(node, Attribute))

    @cached_property
    def meters_read(self) -> frozenset[str]:
        return frozenset(node.meter for node in self.nodes if isinstance(node, Used))

    @property
    def wording(self) -> tuple[object, ...]:
        """All that it says by itself. Descriptions and the names of targets and policies are left out."""
        binding, policy = self.binding, self.policy
        rule = (policy.text, policy.reference, policy.parameters)
        return (self.is_frozen, rule, binding.function.inputs, binding.resource, binding.charges)

    def charge(self, meter: str) -> Hashable:
        """What a meter is charged, in a form that no renaming changes; None if nothing."""
        if self.bound is None or meter not in self.binding.charges:
            return self.binding.charges.get(meter)

        def meaning(node: Expr) -> str | None:
            if isinstance(node, Argument):
                return repr(self.binding.function.locate(node.path))
            if isinstance(node, ParameterUse) and not self.policy.parameters[node.name].from_request:
                return repr(self.policy.parameters[node.name].value)
            return None

        return show(dict(self.bound.charges)[meter], meaning)


def guards_of(context: Context) -> dict[Route, Guard]:
    guards = (Guard(context, each) for each in context.bindings.values() if each.target in context.targets)
    return {guard.route: guard for guard in guards}
