"""Each rule against each function that it is bound to, and against what the chain can enforce."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ondac_tui.model.caching import by_identity, per_rule
from ondac_tui.model.context import Binding, Context, Policy
from ondac_tui.model.edits import entities
from ondac_tui.model.problems import Problem, Where, unknown
from ondac_tui.model.rules import bound_rule, is_authority, reads_of_call, unbound_rule
from ondac_tui.policy.compiler import compile_reference, program_size
from ondac_tui.policy.diagnostics import RuleError, quoted
from ondac_tui.policy.limits import MAX_ENUMERATED, MAX_PROGRAM_BYTES
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.symbols import Links
from ondac_tui.policy.syntax import Argument, Attribute, Compare, Expr, ParameterUse, Subset, walk
from ondac_tui.policy.values import Value

# A binding and its position in the context.
Placed = tuple[int, Binding]
_Sets = tuple[Attribute | ParameterUse, ...]

_program_size = per_rule(program_size)


def rule_problems(context: Context, name: str, bindings: list[Placed], *, can_compile: bool) -> list[Problem]:
    """Faults in a referenced rule are warnings: its owner must not be able to block our changes."""
    policy = context.policies[name]
    where = ("policies", name, "rule" if policy.reference is None else "reference")
    found: list[Problem] = []
    in_rule: dict[Problem, list[Binding]] = {}
    for index, binding in bindings:
        own = list(_binding_problems(context, binding, ("bindings", index)))
        found += own
        if can_compile and not own:
            found += _reference_size(context, binding, ("bindings", index, "policy"))
        if policy.text is not None:
            sound = replace(binding, resource="", charges={}) if own else binding
            for problem in _bound_problems(context, sound, where, can_compile):
                in_rule.setdefault(problem, []).append(binding)
    alone: list[Problem] = []
    if policy.text is not None and (in_rule or not bindings):
        alone = _unbound_problems(context, name, where)
    # A fault that the rule has under any function is told once; another names a function that shows it.
    spans = {problem.span for problem in alone}
    told = [problem for problem in alone if not bindings or any(p.span == problem.span for p in in_rule)]
    told += [_naming(problem, hit) for problem, hit in in_rule.items() if problem.span not in spans]
    if policy.reference is not None:
        told = [Problem(f"The referenced rule: {p.message}", where=where, warning=True) for p in told]
    return sorted(told, key=lambda problem: problem.span or (0, 0)) + found


def _naming(problem: Problem, bindings: list[Binding]) -> Problem:
    others = f" and {len(bindings) - 1} more" if len(bindings) > 1 else ""
    call = quoted(f"{bindings[0].target}.{bindings[0].function.name}")
    return replace(problem, message=f"{problem.message} (Bound to {call}{others}.)")


def _diagnosed(error: RuleError, where: Where) -> list[Problem]:
    return [Problem(str(d), where=where, span=d.span) for d in error.diagnostics]


def _unbound_problems(context: Context, name: str, where: Where) -> list[Problem]:
    try:
        rule = unbound_rule(context, name)
    except RuleError as error:
        return _diagnosed(error, where)
    return list(_oversized_sets(context, context.policies[name], _enumerated(rule), where))


def _bound_problems(context: Context, binding: Binding, where: Where, can_compile: bool) -> Iterator[Problem]:
    try:
        bound = bound_rule(context, binding)
    except RuleError as error:
        yield from _diagnosed(error, where)
        return
    yield from _oversized_sets(context, context.policies[binding.policy], _enumerated_by(bound), where)
    if is_authority(context, binding):
        yield from _beyond_authority(bound, binding.target, where)
    if can_compile and (size := _program_size(bound)) > MAX_PROGRAM_BYTES:
        yield Problem(
            f"The rule compiles to {size:,} bytes: the limit is {MAX_PROGRAM_BYTES:,}. "
            "Shorten it, or move its constants into a set parameter.",
            where=where,
        )


def _binding_problems(context: Context, binding: Binding, where: Where) -> Iterator[Problem]:
    """The resource and each charge by themselves, so that a fault is shown in the right string."""
    policy = context.policies[binding.policy]
    if is_authority(context, binding):
        sent = [name for name, parameter in policy.parameters.items() if parameter.from_request]
        for key, is_used, need in (
            ("policy", sent, f"receive the request parameter {quoted(min(sent, default=''))}"),
            ("resource", binding.resource, "see the argument that names a resource"),
            ("charge", binding.charges, "charge a meter"),
        ):
            if is_used:
                yield Problem(_authority_message(binding.target, need), where=(*where, key))
    parts: list[tuple[Where, str, dict[str, str]]] = []
    if binding.resource:
        parts.append(((*where, "resource"), binding.resource, {}))
    for meter, term in binding.charges.items():
        if meter in context.meters:
            parts.append(((*where, "charge", meter), "", {meter: term}))
        else:
            missing = unknown("meter", meter, context.meters, "Declare it under [meters].")
            yield Problem(str(missing), where=(*where, "charge", meter))
    if not parts:
        return
    open_rule = _without_rule(context, binding.policy)
    for place, resource, charges in parts:
        try:
            bound = bound_rule(open_rule, replace(binding, resource=resource, charges=charges))
        except RuleError as error:
            yield from _diagnosed(error, place)
        else:
            for _, amount in bound.charges:
                yield from _oversized_sets(context, policy, _enumerated(amount), place)


def _without_rule(context: Context, name: str) -> Context:
    return replace(context, policies={name: Policy("true", parameters=context.policies[name].parameters)})


def _reference_size(context: Context, binding: Binding, where: Where) -> list[Problem]:
    reference = context.policies[binding.policy].reference
    if reference is None:
        return []
    bound = bound_rule(_without_rule(context, binding.policy), binding)
    # A name takes one word, whatever it is.
    size = len(compile_reference(reference.source, "", bound, Links.placeholders()))
    if size <= MAX_PROGRAM_BYTES:
        return []
    message = (
        f"A referenced rule may name any attribute or parameter, and this binding's table of them takes "
        f"{size:,} bytes: the limit is {MAX_PROGRAM_BYTES:,}. Store the rule in the context instead."
    )
    return [Problem(message, where=where)]


def _authority_message(target: str, need: str) -> str:
    return (
        f"The target {quoted(target)} uses the authority pattern, whose `canCall` cannot {need}. "
        "Use injection or delegation for it, or do without."
    )


def _beyond_authority(bound: BoundRule, target: str, where: Where) -> Iterator[Problem]:
    for node in reads_of_call(bound.rule):
        need = "see arguments" if isinstance(node, Argument) else "see the ether sent"
        yield Problem(_authority_message(target, need), where=where, span=node.span)


def _oversized_sets(context: Context, policy: Policy, sets: _Sets, where: Where) -> Iterator[Problem]:
    for node in sets:
        if isinstance(node, Attribute):
            stored = entities(context, node.scope)
            owner, size = _large_sets(stored).get(node.name, (None, 0))
            name = f"{node.scope}.{node.name}"
            holder = "it" if owner is None else f"that of {quoted(str(owner))}"
        else:
            value = policy.parameters[node.name].value
            name, holder, size = f"${node.name}", "it", len(value) if isinstance(value, frozenset) else 0
        if size > MAX_ENUMERATED:
            yield Problem(
                f"The rule goes through every element of {quoted(name)}, and {holder} has {size:,}: "
                f"the limit is {MAX_ENUMERATED}. Make the set smaller, or test it with `in`.",
                where=where,
                span=node.span,
            )


@per_rule
def _enumerated_by(bound: BoundRule) -> _Sets:
    return _enumerated(bound.rule)


def _enumerated(root: Expr) -> _Sets:
    """The stored sets whose every element the engine visits."""
    sets: list[Expr] = []
    for node in walk(root):
        if isinstance(node, Subset):
            sets.append(node.part)
        elif isinstance(node, Compare) and node.left.type is not None and node.left.type.is_set:
            sets += (node.left, node.right)
    return tuple(node for node in sets if isinstance(node, Attribute | ParameterUse))


@by_identity(8)
def _large_sets(stored: Mapping[object, Mapping[str, Value]]) -> dict[str, tuple[object, int]]:
    return {
        name: (owner, len(value))
        for owner, values in stored.items()
        for name, value in values.items()
        if isinstance(value, frozenset) and len(value) > MAX_ENUMERATED
    }
