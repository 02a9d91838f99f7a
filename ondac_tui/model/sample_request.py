"""A request worth looking at first: one that passes as many of a rule's clauses as a short search finds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import chain, islice
from typing import Any, NamedTuple

from ondac_tui.errors import OndacError
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.model.requests import case_request
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.arguments import zero_arguments
from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.function import Function, flattened, readable_type
from ondac_tui.policy.request import Request
from ondac_tui.policy.request_codec import has_type
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Argument, Compare, Constant, Expr, Logic, ParameterUse, walk
from ondac_tui.policy.values import Address, Type, Value

_MOST_TRIED = 24
_NOBODY = Address(0xDEAD)
_PLAIN: dict[Type, Value] = {Type.BOOL: False, Type.UINT: 1, Type.STRING: "", Type.ADDRESS: _NOBODY}


class _Slot(NamedTuple):
    """Something that the requester chooses: `("subject",)`, `("args", *path)` or `("request", name)`."""

    path: tuple[str, ...]
    candidates: Sequence[Value]


def sample_request(
    context: Context, key: BindingKey, function: Function, subjects: Sequence[Address] = (), time: int = 0
) -> Request:
    """A saved case comes first, then `subjects`. No view call is made, so none steers the search."""
    saved = _permitted_case(context, key)
    if saved and (not subjects or saved.subject in subjects):
        return saved
    bound = None
    if key in context.bindings:
        with suppress(OndacError):
            bound = bound_rule(context, context.bindings[key])
    people = _people(context, bound, subjects)
    slots = list(_slots(context, function, bound, people))
    world = ContextWorld(context, env={"time": time} if time else {})
    zeros = zero_arguments(function)

    def request_of(chosen: dict[tuple[str, ...], Value]) -> Request:
        parts: dict[str, Any] = {"args": deepcopy(zeros), "request": {}}
        for (*above, name), value in chosen.items():
            table = parts
            for step in above:
                table = table[step]
            table[name] = value
        data = encode_call(function, parts["args"])
        return Request(parts["subject"], context.targets[key.target].address, data, 0, parts["request"])

    best = {slot.path: slot.candidates[0] for slot in slots}
    if bound is None:
        return request_of(best)
    rule = bound.rule
    clauses = rule.operands if isinstance(rule, Logic) and rule.operator == "and" else (rule,)

    def faults(chosen: dict[tuple[str, ...], Value]) -> tuple[int, int]:
        evaluator = Evaluator(bound, request_of(chosen), world)
        truths = [evaluator.value(clause) for clause in clauses]
        return len(truths) - truths.count(True), truths.count(False)

    least = faults(best)
    # The subject goes again last: who owns a resource depends on the argument that names it.
    for slot in (*slots, slots[0]):
        for candidate in slot.candidates:
            if least == (0, 0):
                break
            if (found := faults(best | {slot.path: candidate})) < least:
                least, best[slot.path] = found, candidate
    return request_of(best)


def _people(context: Context, bound: BoundRule | None, preferred: Sequence[Address]) -> list[Address]:
    """First those who hold a text that the rule names, such as a role, and of them the `preferred`."""
    texts = {each for each in _constants(bound.rule, bound) if isinstance(each, str)} if bound else set()
    stored = context.subjects
    holders = (who for who in chain(preferred, stored) if not texts.isdisjoint(stored.get(who, {}).values()))
    everyone = chain(islice(holders, 3 if texts else 0), preferred, islice(stored, _MOST_TRIED))
    return list(dict.fromkeys(everyone))[:_MOST_TRIED] or [_NOBODY]


def _permitted_case(context: Context, key: BindingKey) -> Request | None:
    for case in context.cases.values():
        if case.expect and case.request.get("target") == key.target:
            with suppress(OndacError):
                request = case_request(case, context)
                if request.data[:4] == key.selector:
                    return request
    return None


def _slots(
    context: Context, function: Function, bound: BoundRule | None, people: list[Address]
) -> Iterator[_Slot]:
    def slot(path: tuple[str, ...], type: Type, use: Expr, extra: Iterable[Value] = ()) -> _Slot:
        compared = _compared_with(use, bound) if bound else []
        if type is Type.UINT:
            limits = sorted(value for value in compared if has_type(value, type) and isinstance(value, int))
            compared = [
                *(limit // 2 for limit in limits if limit > 1),
                *limits,
                *(n + 1 for n in limits[-1:]),
            ]
        others = [*people[1:], *people[:1], _PLAIN.get(type, frozenset()), True]
        fitting = (value for value in chain(extra, compared, others) if has_type(value, type))
        return _Slot(path, list(dict.fromkeys(fitting))[:_MOST_TRIED])

    named = [each for each in _constants(bound.rule, bound) if isinstance(each, Address)] if bound else []
    yield _Slot(("subject",), list(dict.fromkeys(chain(people, named[:_MOST_TRIED]))))
    for path, abi_type in flattened(function.inputs):
        if (type := readable_type(abi_type)) and not abi_type.startswith("bytes"):
            is_resource = bound is not None and bound.resource is not None and bound.resource.path == path
            resources = islice(context.resources, _MOST_TRIED if is_resource else 0)
            found = slot(("args", *path), type, Argument(path, type=type), resources)
            bits = int(abi_type[4:]) if type is Type.UINT else 256
            fitting = [each for each in found.candidates if not (isinstance(each, int) and each >> bits)]
            yield _Slot(found.path, fitting or [1])
    for name, parameter in bound.schema.parameters.items() if bound else ():
        if parameter.from_request:
            yield slot(("request", name), parameter.type, ParameterUse(name, type=parameter.type))


def _compared_with(use: Expr, bound: BoundRule) -> list[Value]:
    comparisons = (node for node in walk(bound.rule) if isinstance(node, Compare) and use in walk(node))
    return [value for comparison in comparisons for value in _constants(comparison, bound)]


def _constants(root: Expr, bound: BoundRule) -> Iterator[Value]:
    for node in walk(root):
        if isinstance(node, Constant):
            yield node.value
        elif isinstance(node, ParameterUse):
            value = bound.schema.parameters[node.name].value
            if isinstance(value, frozenset):
                yield from sorted(value)[:_MOST_TRIED]
            elif value is not None:
                yield value
