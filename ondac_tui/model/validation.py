"""Whether a context can go on the chain."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ParamSpec

from ondac_tui.errors import OndacError
from ondac_tui.model.caching import by_identity
from ondac_tui.model.cautions import cautions
from ondac_tui.model.context import Administration, Context, Policy
from ondac_tui.model.diff import VALUE_SECTIONS
from ondac_tui.model.edits import entities
from ondac_tui.model.identity import Names
from ondac_tui.model.naming import check_name
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, Where, unknown
from ondac_tui.model.requests import CASE_KEYS
from ondac_tui.model.rule_validation import Placed, rule_problems
from ondac_tui.model.value_checks import check_default, check_entity, check_prose, check_value
from ondac_tui.policy import limits
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.function import Function
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Value

Arguments = ParamSpec("Arguments")
NOBODY = Address(0)


def validate(context: Context) -> list[Problem]:
    """The errors: a context with none can be applied."""
    return [problem for problem in _findings(context) if not problem.warning]


def warnings(context: Context) -> list[Problem]:
    found = [problem for problem in _findings(context) if problem.warning]
    return found + [replace(problem, warning=True) for problem in cautions(context)]


def policy_problems(context: Context, name: str) -> list[Problem]:
    """The errors of one policy and its bindings."""
    placed = [(index, b) for index, b in enumerate(context.bindings.values()) if b.policy == name]
    found = _policy_findings(context, name, placed, not any(_declarations(context)))
    return [problem for problem in found if not problem.warning]


@by_identity(4)
def _findings(context: Context) -> tuple[Problem, ...]:
    declarations = list(_declarations(context))
    found = [*_administration(context), *declarations, *_names(context.names)]
    for scope in VALUE_SECTIONS:
        found += _stored(scope, context.attributes, entities(context, scope))
    placed: dict[str, list[Placed]] = {}
    for index, binding in enumerate(context.bindings.values()):
        placed.setdefault(binding.policy, []).append((index, binding))
    for name in context.policies:
        found += _policy_findings(context, name, placed.get(name, []), not declarations)
    return (*found, *_targets(context), *_bindings(context), *_cases(context))


def _policy_findings(context: Context, name: str, placed: list[Placed], is_declared: bool) -> list[Problem]:
    found = list(_policy(name, context.policies[name]))
    # The compiler takes periods, defaults and parameters' values on trust.
    return found + rule_problems(context, name, placed, can_compile=is_declared and not found)


def _failure(
    where: Where, check: Callable[Arguments, object], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> list[Problem]:
    try:
        check(*args, **kwargs)
    except OndacError as error:
        return [Problem(str(error), where=where)]
    return []


def _administration(context: Context) -> Iterator[Problem]:
    if context.engine == NOBODY:
        yield Problem("The engine cannot be the zero address.", where=("engine",))
    for name in sorted(set(context.frozen or ()) - set(context.targets)):
        yield Problem(str(unknown("target", name, context.targets)), where=("frozen", name))
    if context.administration is not None:
        for key, message in _seat_faults(context.administration, context.suspended or frozenset()):
            yield Problem(message, where=("administration", key))


def _seat_faults(administration: Administration, suspended: frozenset[Address]) -> Iterator[tuple[str, str]]:
    members, threshold = administration.administrators, administration.threshold
    if not 1 <= len(members) <= limits.MAX_ADMINISTRATORS:
        yield (
            "administrators",
            f"A context has 1 to {limits.MAX_ADMINISTRATORS} administrators, not {len(members)}.",
        )
    elif not 1 <= threshold <= len(members):
        yield "threshold", f"The threshold must be from 1 to {len(members)}, the number of administrators."
    elif threshold > len(members - suspended):
        able = len(members - suspended)
        yield "threshold", f"The threshold of {threshold} cannot be reached by the {able} not suspended."
    if NOBODY in members:
        yield "administrators", "The zero address cannot be an administrator: nobody holds its key."
    if not 0 <= administration.delay <= limits.MAX_DELAY:
        yield "delay", f"The delay must be from 0 to {limits.MAX_DELAY // 86_400} days."


def _declarations(context: Context) -> Iterator[Problem]:
    for (scope, name), declaration in context.attributes.items():
        yield from _failure(("attributes", scope.value, name), check_name, name, "attribute")
        yield from _failure(("attributes", scope.value, name, "default"), check_default, declaration)
    for name, meter in context.meters.items():
        yield from _failure(("meters", name), check_name, name, "meter")
        if not 1 <= meter.period <= limits.MAX_METER_PERIOD:
            yield Problem(
                "A meter's period must be from 1 to 2^40-1 seconds.", where=("meters", name, "period")
            )


@by_identity(4)
def _names(names: Names) -> tuple[Problem, ...]:
    found = []
    owners: dict[str, Address] = {}
    for address, name in names.items():
        found += _failure(("names", name), check_name, name, "address")
        if owners.setdefault(name, address) is not address:
            found.append(
                Problem(f"{quoted(name)} names both {owners[name]} and {address}.", where=("names", name))
            )
    return tuple(found)


@by_identity(8)
def _stored(
    scope: Scope,
    attributes: Mapping[tuple[Scope, str], Declaration],
    stored: Mapping[Any, Mapping[str, Value]],
) -> tuple[Problem, ...]:
    types = {name: declaration.type for (within, name), declaration in attributes.items() if within is scope}
    found: list[Problem] = []
    for entity, values in stored.items():
        name = None
        try:
            check_entity(scope, entity)
            for name, value in values.items():
                if name not in types:
                    raise unknown(
                        f"{scope} attribute", name, types, f"Declare it under [attributes.{scope}]."
                    )
                check_value(value, types[name])
        except OndacError as error:
            where = (VALUE_SECTIONS[scope], *(str(key) for key in (entity, name) if key is not None))
            found.append(Problem(str(error), where=where))
            if len(found) == MAX_PROBLEMS:
                break
    return tuple(found)


def _policy(name: str, policy: Policy) -> Iterator[Problem]:
    where = ("policies", name)
    yield from _failure(where, check_name, name, "policy")
    yield from _failure((*where, "description"), check_prose, policy.description)
    if policy.reference is not None:
        if policy.rule:
            yield Problem("A policy has a rule or a reference, not both.", where=(*where, "rule"))
        if policy.reference.source == NOBODY:
            yield Problem("The source cannot be the zero address.", where=(*where, "reference", "source"))
        place = (*where, "reference", "name")
        yield from _word(place, policy.reference.name, "referenced policy")
    for key, parameter in policy.parameters.items():
        place = (*where, "params", key)
        if parameter.value is None:
            yield from _word(place, key, "request parameter")
        else:
            yield from _failure(place, check_name, key, "parameter")
            yield from _failure((*place, "value"), check_value, parameter.value, parameter.type)


def _word(where: Where, name: str, kind: str) -> list[Problem]:
    found, most_bytes = _failure(where, check_name, name, kind), limits.MAX_WORD_NAME_BYTES
    if not found and len(name.encode()) > most_bytes:
        return [Problem(f"The {kind}'s name {quoted(name)} is longer than {most_bytes} bytes.", where=where)]
    return found


def _targets(context: Context) -> Iterator[Problem]:
    first: dict[Address, str] = {}
    counts = Counter(key.target for key in context.bindings)
    for name, target in context.targets.items():
        where = ("targets", name)
        yield from _failure(where, check_name, name, "target")
        if target.address == NOBODY:
            yield Problem("A target cannot be the zero address.", where=(*where, "address"))
        elif first.setdefault(target.address, name) != name:
            message = f"{target.address} is already the target {quoted(first[target.address])}. Keep one."
            yield Problem(message, where=(*where, "address"))
        if counts[name] > limits.MAX_BINDINGS_PER_TARGET:
            message = (
                f"The target has {counts[name]} bindings: the limit is {limits.MAX_BINDINGS_PER_TARGET}."
            )
            yield Problem(message, where=where)
        seen: dict[bytes, Function] = {}
        for index, function in enumerate(target.functions):
            if function.selector in seen:
                yield Problem(clash(function, seen[function.selector]), where=(*where, "functions", index))
            seen[function.selector] = function


def clash(function: Function, other: Function) -> str:
    if function.canonical == other.canonical:
        return f"{function.canonical} is listed twice for this target. Keep one."
    return (
        f"{function.canonical} and {other.canonical} share the selector 0x{function.selector.hex()}, "
        "so no contract has both. Keep one."
    )


def _bindings(context: Context) -> Iterator[Problem]:
    known = {(name, f.selector): f for name, target in context.targets.items() for f in target.functions}
    for index, (key, binding) in enumerate(context.bindings.items()):
        where = ("bindings", index)
        if binding.target not in context.targets:
            missing = unknown("target", binding.target, context.targets, "Declare it under [targets].")
            yield Problem(str(missing), where=(*where, "target"))
        if binding.policy not in context.policies:
            missing = unknown("policy", binding.policy, context.policies, "Write it under [policies].")
            yield Problem(str(missing), where=(*where, "policy"))
        if key != binding.key:
            yield Problem("The binding is kept under the key of another function.", where=where)
        elif known.get(key, binding.function).canonical != binding.function.canonical:
            yield Problem(clash(binding.function, known[key]), where=(*where, "function"))


def _cases(context: Context) -> Iterator[Problem]:
    for name, case in context.cases.items():
        yield from _failure(("cases", name), check_name, name, "case")
        for key in sorted(set(case.request) - set(CASE_KEYS)):
            yield Problem(f"A case has no key {quoted(key)}.", where=("cases", name, key))
        if not _is_storable(case.request):
            message = "A case holds only whole numbers, bools, Unicode strings, lists and tables."
            yield Problem(message, where=("cases", name))


def _is_storable(raw: object, depth: int = 0) -> bool:
    if depth > limits.MAX_NESTING:
        return False
    if isinstance(raw, Mapping):
        return all(isinstance(key, str) for key in raw) and _is_storable([*raw, *raw.values()], depth)
    if isinstance(raw, list):
        return all(_is_storable(item, depth + 1) for item in raw)
    if isinstance(raw, str):
        return not re.search("[\ud800-\udfff]", raw)
    return isinstance(raw, int) and abs(raw) <= limits.MAX_UINT
