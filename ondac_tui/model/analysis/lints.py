"""The lints of a context, as warnings that point into its file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.guards import Guard
from ondac_tui.model.analysis.store import ContextStore
from ondac_tui.model.analysis.subjects import ANYONE_ELSE
from ondac_tui.model.context import Context
from ondac_tui.model.diff import VALUE_SECTIONS
from ondac_tui.model.problems import Problem, Where
from ondac_tui.model.rules import bindings_of, unbound_rule
from ondac_tui.policy.analysis.lint import (
    Finding,
    Kind,
    lint_logic,
    lint_text,
    lookalike_in,
    lookalike_message,
)
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.analysis.solver import Cancellation, Prover
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Argument, Scope, walk

_QUESTION_SECONDS, _TOTAL_SECONDS = 2.0, 30.0


def lint_context(context: Context) -> list[Problem]:
    prover = Prover(_QUESTION_SECONDS, _TOTAL_SECONDS)
    return [*(each for name in context.policies for each in _lint(context, name, prover)), *_values(context)]


def lint_policy(context: Context, name: str, cancellation: Cancellation | None = None) -> list[Problem]:
    return _lint(context, name, Prover(_QUESTION_SECONDS, _TOTAL_SECONDS, cancellation))


def _lint(context: Context, name: str, prover: Prover) -> list[Problem]:
    """A rule that is invalid or unread has no lints: validation speaks for it."""
    guards = [Guard(context, each) for each in bindings_of(context, name) if each.target in context.targets]
    rules = [guard.bound for guard in guards if guard.bound]
    try:
        first = rules[0] if rules else BoundRule(unbound_rule(context, name), context.schema(name))
    except OndacError:
        return []
    store = ContextStore(context)
    stored = {(scope, attribute) for scope in Scope for attribute in store.columns(scope)}
    charges = [amount for bound in rules for _, amount in bound.charges]
    findings = lint_text(first.rule, first.schema, charges, stored)
    if rules:
        findings += _across_functions(guards, prover)
    else:
        findings += lint_logic(Side(first, ANYONE_ELSE), prover)
    findings.sort(key=lambda finding: (finding.span is None, finding.span))
    return [_problem(context, name, finding) for finding in findings]


def _across_functions(guards: list[Guard], prover: Prover) -> Iterator[Finding]:
    """A function's types can matter: `args.n < 256` always passes for a uint8."""
    by_shape: dict[object, list[Finding]] = {}
    found_in: dict[Finding, list[Guard]] = defaultdict(list)
    for guard in guards:
        if bound := guard.bound:
            arguments = (node for node in walk(bound.rule) if isinstance(node, Argument))
            locations = tuple(guard.binding.function.locate(node.path) for node in arguments)
            shape = (tuple(each.abi_type for each in locations if each), bound.resource)
            if shape not in by_shape:
                by_shape[shape] = lint_logic(Side(bound, guard.route.address), prover)
            for finding in by_shape[shape]:
                found_in[finding].append(guard)
    for finding, where in found_in.items():
        if len(where) == len(guards):
            yield finding
        elif finding.kind is not Kind.IDLE_CLAUSE:
            functions = ", ".join(
                quoted(f"{each.binding.target}.{each.binding.function.name}") for each in where
            )
            yield Finding(finding.kind, f"For {functions}: {finding.message}", finding.span)


def _problem(context: Context, policy: str, finding: Finding) -> Problem:
    if finding.parameter:
        return Problem(finding.message, where=("policies", policy, "params", finding.parameter), warning=True)
    if context.policies[policy].reference:
        return Problem(finding.message, where=("policies", policy), warning=True)
    return Problem(finding.message, where=("policies", policy, "rule"), span=finding.span, warning=True)


def _values(context: Context) -> Iterator[Problem]:
    """Look-alikes in stored values, once for each value."""
    store = ContextStore(context)
    for scope in Scope:
        section = VALUE_SECTIONS[scope]
        for name, column in store.columns(scope).items():
            for value, entity in {value: entity for entity, value in column.items()}.items():
                if character := lookalike_in(value):
                    where: Where = (section, name) if entity is None else (section, str(entity), name)
                    message = lookalike_message(f"This value of {quoted(name)}", character)
                    yield Problem(message, where=where, warning=True)
