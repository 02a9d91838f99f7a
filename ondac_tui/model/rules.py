"""A context's rules, type-checked once and remembered across edits."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import NamedTuple

from ondac_tui.errors import OndacError
from ondac_tui.model.caching import by_identity, per_place, per_rule
from ondac_tui.model.context import Binding, Context, Pattern, Policy
from ondac_tui.model.problems import unknown
from ondac_tui.policy.checker import bind, check_rule
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.formatter import show
from ondac_tui.policy.function import Function
from ondac_tui.policy.schema import BoundRule, Declaration, Meter, Parameter, Schema
from ondac_tui.policy.syntax import Argument, Arithmetic, Env, Expr, Scope, Used, walk
from ondac_tui.policy.values import Type

# The live, the staged and the typed rule, and the forms in which validation tries a binding.
_REMEMBERED_VERSIONS = 16


class _Declared(NamedTuple):
    """A schema as a cache key. A frozenset computes its hash only once."""

    attributes: frozenset[tuple[tuple[Scope, str], Declaration]]
    meters: frozenset[tuple[str, Meter]]


def bound_rule(context: Context, binding: Binding) -> BoundRule:
    """Raises `RuleError` if the rule, the resource or a charge does not fit the function."""
    declared = _declared(context.attributes, context.meters)
    return _bound_rule(_place(binding))(declared, _policy(context, binding.policy), binding)


def unbound_rule(context: Context, name: str) -> Expr:
    """A policy's rule, with the types of its arguments inferred from their use."""
    policy = _policy(context, name)
    declared = _declared(context.attributes, context.meters)
    return _check(name)(policy.text or "", declared, tuple(policy.parameters.items()))


def bindings_of(context: Context, policy: str) -> list[Binding]:
    return [binding for binding in context.bindings.values() if binding.policy == policy]


def suggested_charges(context: Context, policy: str) -> dict[str, str]:
    """What a binding must charge for each `used.METER + TERM` in the rule to work as a cap."""
    try:
        rule = unbound_rule(context, policy)
    except OndacError:
        return {}
    charges = {}
    for node in walk(rule):
        match node:
            case Arithmetic(("+",), (Used(meter), term) | (term, Used(meter))) if not isinstance(term, Used):
                charges[meter] = show(term)
    return charges


@per_rule
def nodes_of(bound: BoundRule) -> tuple[Expr, ...]:
    """Every node of the rule and of its charges."""
    roots = (bound.rule, *(amount for _, amount in bound.charges))
    return tuple(node for root in roots for node in walk(root))


def is_authority(context: Context, binding: Binding) -> bool:
    target = context.targets.get(binding.target)
    return target is not None and target.pattern is Pattern.AUTHORITY


def reads_of_call(rule: Expr) -> list[Expr]:
    """The terms that `canCall` cannot see: arguments, and the ether sent."""
    return [node for node in walk(rule) if isinstance(node, Argument) or node == Env("value", type=Type.UINT)]


def _policy(context: Context, name: str) -> Policy:
    policy = context.policies.get(name)
    if policy is None:
        raise unknown("policy", name, context.policies)
    if policy.text is None:
        raise OndacError(
            f"The rule of the policy {quoted(name)} is on another contract, and has not been read.",
            "Connect to a node where that contract publishes it.",
        )
    return policy


@by_identity(16)
def _declared(attributes: Mapping[tuple[Scope, str], Declaration], meters: Mapping[str, Meter]) -> _Declared:
    return _shared(_Declared(frozenset(attributes.items()), frozenset(meters.items())))


@lru_cache(maxsize=16)
def _shared(declared: _Declared) -> _Declared:
    """One object for equal declarations, so that keys compare by identity."""
    return declared


@by_identity(16)
def _schema(declared: _Declared) -> Schema:
    return Schema(dict(sorted(declared.attributes)), dict(sorted(declared.meters)))


def _place(binding: Binding) -> Hashable:
    return binding.policy, binding.target, binding.function.selector


@per_place(by_identity(_REMEMBERED_VERSIONS))
def _bound_rule(declared: _Declared, policy: Policy, binding: Binding) -> BoundRule:
    parameters, charges = tuple(policy.parameters.items()), tuple(binding.charges.items())
    bind_here = _bind(_place(binding))
    return bind_here(policy.text or "", declared, parameters, binding.function, binding.resource, charges)


@per_place(lru_cache(maxsize=_REMEMBERED_VERSIONS))
def _bind(
    text: str,
    declared: _Declared,
    parameters: tuple[tuple[str, Parameter], ...],
    function: Function,
    resource: str,
    charges: tuple[tuple[str, str], ...],
) -> BoundRule:
    shared = _schema(declared)
    schema = Schema(shared.attributes, shared.meters, dict(parameters), function)
    return bind(text, schema, resource, dict(charges))


@per_place(lru_cache(maxsize=_REMEMBERED_VERSIONS))
def _check(text: str, declared: _Declared, parameters: tuple[tuple[str, Parameter], ...]) -> Expr:
    shared = _schema(declared)
    return check_rule(text, Schema(shared.attributes, shared.meters, dict(parameters)))
