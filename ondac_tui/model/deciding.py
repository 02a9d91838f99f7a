"""The decision that the contracts would give, from a context alone."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache

from ondac_tui.model.caching import per_rule
from ondac_tui.model.context import Context
from ondac_tui.model.requests import binding_for
from ondac_tui.model.rules import bound_rule, is_authority, reads_of_call
from ondac_tui.policy import decision
from ondac_tui.policy.decision import Decision
from ondac_tui.policy.diagnostics import RuleError
from ondac_tui.policy.request import Cause, Request, World
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Value


class ContextWorld:
    """A context's attributes. Unless told otherwise, meters are at zero and view calls fail."""

    def __init__(
        self,
        context: Context,
        env: Mapping[str, int] | None = None,
        used: Callable[[str, Address], int | None] | None = None,
        views: Callable[[Address, bytes], bytes | None] | None = None,
    ) -> None:
        self._context = context
        self._env = {"time": int(time.time()), **(env or {})}
        self._used = used
        self._views = views

    def stored(self, scope: Scope, entity: ResourceId | None, name: str) -> Value | None:
        values: Mapping[str, Value] | None = None
        if scope is Scope.STATE:
            values = self._context.state
        elif scope is Scope.RESOURCE and entity is not None:
            values = self._context.resources.get(entity)
        elif isinstance(entity, Address):
            values = self._context.subjects.get(entity)
        return None if values is None else values.get(name)

    def env(self, name: str) -> int | None:
        return self._env.get(name)

    def used(self, meter: str, subject: Address) -> int | None:
        return 0 if self._used is None else self._used(meter, subject)

    def view(self, contract: Address, data: bytes) -> bytes | None:
        return None if self._views is None else self._views(contract, data)


def decide(
    context: Context, request: Request, world: World | None = None, *, held: Collection[str] = frozenset()
) -> Decision:
    """Checks in the contracts' order. Raises `RuleError` if a stored rule is invalid."""
    binding = binding_for(context, request)
    if binding is None:
        return _denial(Cause.UNBOUND)
    if binding.target in (context.frozen or ()):
        return _denial(Cause.FROZEN)
    if binding.target in held:
        return _denial(Cause.HELD)
    if request.subject in (context.suspended or ()):
        return _denial(Cause.SUSPENDED)
    policy = context.policies.get(binding.policy)
    if policy is not None and policy.text is None:
        return _denial(Cause.BROKEN_REFERENCE)
    try:
        bound = bound_rule(context, binding)
    except RuleError:
        if policy is None or policy.reference is None:
            raise
        return _denial(Cause.BROKEN_REFERENCE)
    if policy and policy.reference and is_authority(context, binding) and reads_of_call(bound.rule):
        return _denial(Cause.BROKEN_REFERENCE)
    return decider(bound).decide(request, world or ContextWorld(context))


@per_rule
def decider(bound: BoundRule) -> decision.Decider:
    # A copy, so that the rule and its decider make no cycle, and are freed without a collection.
    return decision.Decider(replace(bound))


@cache
def _denial(cause: Cause) -> Decision:
    return Decision(cause, decision.describe(cause, 0, None), 0)
