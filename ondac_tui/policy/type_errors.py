"""Plain sentences for names that are unknown and types that do not fit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count

from ondac_tui.policy import syntax as s
from ondac_tui.policy.diagnostics import Diagnostic, quoted, suggest_or_list
from ondac_tui.policy.formatter import show
from ondac_tui.policy.function import Function, Input, input_names
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.values import Type

_MOST_NODES_QUOTED = 60
_ORDERINGS = ("<", "<=", ">", ">=")
_EXAMPLE_VALUES = {Type.UINT: "> 0", Type.STRING: '== "text"', Type.ADDRESS: "== $owner"}


def _a(kind: Type | None) -> str:
    return f"an {kind}" if kind is Type.ADDRESS else f"a {kind}"


def _is(node: s.Expr) -> str:
    # Only the start of a long term is quoted, so the rest need not be spelled.
    visited = count()
    start = show(node, lambda _: "…" if next(visited) > _MOST_NODES_QUOTED else None)
    return f"{quoted(start)} is {_a(node.type)}"


def no_attribute(scope: s.Scope, name: str, span: s.Span, schema: Schema) -> Diagnostic:
    elsewhere = [other for other in s.Scope if (other, name) in schema.attributes]
    if elsewhere:
        hint = f"Did you mean {quoted(f'{elsewhere[0]}.{name}')}?"
    else:
        declared = (each for within, each in schema.attributes if within is scope)
        hint = suggest_or_list(name, declared, "Declare it first.")
    return Diagnostic(span, f"There is no {scope} attribute {quoted(name)}.", hint)


def no_parameter(node: s.ParameterUse, schema: Schema) -> Diagnostic:
    declared = (f"${name}" for name in schema.parameters)
    hint = suggest_or_list(f"${node.name}", declared, "Add it to the policy's parameters.")
    return Diagnostic(node.span, f"This policy has no parameter {quoted(f'${node.name}')}.", hint)


def no_meter(name: str, span: s.Span, schema: Schema) -> Diagnostic:
    hint = suggest_or_list(name, schema.meters, "Declare it first.")
    return Diagnostic(span, f"There is no meter {quoted(name)}.", hint)


def no_argument(function: Function, structs: Sequence[Input], name: str, span: s.Span) -> Diagnostic:
    inputs = structs[-1].components if structs else function.inputs
    lacking = f"This struct of {quoted(function.name)} has no field" if structs else ""
    message = f"{lacking or f'{quoted(function.name)} has no argument'} {quoted(name)}."
    return Diagnostic(span, message, suggest_or_list(name, input_names(inputs), "Check its signature."))


def unreadable(path: tuple[str, ...], found: Input, span: s.Span) -> Diagnostic:
    spelled = ".".join(("args", *path))
    if found.type == "tuple":
        example = quoted(f"{spelled}.{input_names(found.components)[0]}")
        return Diagnostic(
            span, f"{quoted(spelled)} is a struct.", f"Name one of its fields, as in {example}."
        )
    message = f"A rule cannot read {quoted(spelled)}, whose type is {quoted(found.canonical)}."
    return Diagnostic(
        span, message, "It can read uintN, bytesN, bool, address, string and fields of structs."
    )


def mismatch(node: s.Expr, expected: Type, user: str) -> Diagnostic:
    """`user` is the operator or the name that needs the type; empty for the whole term."""
    wanted = "a condition" if expected is Type.BOOL else _a(expected)
    need = f"{quoted(user)} needs {wanted}" if user else f"{wanted} is needed here"
    hint = _conversion_hint(node, expected)
    if expected is Type.BOOL and node.type in _EXAMPLE_VALUES:
        hint = hint or f"Compare it with something, as in `… {_EXAMPLE_VALUES[node.type]}`."
    elif user in _ORDERINGS:
        hint = hint or "Only numbers have an order; other values are compared with `==` or `!=`."
    elif user == "+" and node.type is Type.STRING:
        hint = "Join strings with `++`."
    elif user.startswith("."):
        hint = hint or "Only an address has attributes and functions."
    return Diagnostic(node.span, f"{_is(node)}, but {need}.", hint or "Nothing converts implicitly.")


def incomparable(node: s.Compare, left: s.Expr, right: s.Expr) -> Diagnostic:
    assert left.type is not None
    assert right.type is not None
    hint = _conversion_hint(right, left.type) or _conversion_hint(left, right.type)
    if left.type.element is right.type.element:
        hint = "To test whether a set holds a value, write `value in set`."
    message = f"{_is(left)} and {_is(right)}, so they cannot be compared."
    return Diagnostic(node.span, message, hint or "Both sides must have the same type.")


def not_a_member(node: s.Compare, left: s.Expr, right: s.Expr) -> Diagnostic:
    assert left.type is not None
    assert right.type is not None
    if not right.type.is_set:
        hint = "Swap the sides." if left.type.is_set else "Write a set as {a, b}, or compare with `==`."
        return Diagnostic(right.span, f"{_is(right)}, but `{node.operator}` needs a set on its right.", hint)
    hint = "To compare two sets, write subset(a, b)." if left.type.is_set else ""
    for item in right.items if isinstance(right, s.SetLiteral) else ():
        hint = hint or _conversion_hint(item, left.type)
    hint = hint or _conversion_hint(left, right.type.element) or "Nothing converts implicitly."
    return Diagnostic(node.span, f"{_is(left)}, so it cannot be in {_a(right.type)}.", hint)


def not_a_subset(side: s.Expr, expected: Type) -> Diagnostic:
    if side.type and side.type.is_set:
        message = f"{_is(side)}, but the other set is {_a(expected)}."
        return Diagnostic(side.span, message, "Both sets must have the same type.")
    return Diagnostic(
        side.span, f"{_is(side)}, but `subset` needs a set.", "For one value, write `x in set`."
    )


def not_an_element(item: s.Expr, element: Type) -> Diagnostic:
    if item.type is Type.BOOL or (item.type and item.type.is_set):
        message = f"{_is(item)}, which a set cannot hold."
        return Diagnostic(item.span, message, "A set holds numbers, strings or addresses.")
    hint = _conversion_hint(item, element) or "All elements must have the same type."
    return Diagnostic(item.span, f"{_is(item)}, but this set also holds {_a(element)}.", hint)


def unknown_result(node: s.ViewCall, wanted: Type | None) -> Diagnostic:
    if wanted:
        hint = "Call a function that answers for one element, as in $list.contains(subject)."
        return Diagnostic(node.span, "A view call cannot return a set.", hint)
    message = f"Nothing here tells what type {quoted(node.name)} returns."
    return Diagnostic(node.span, message, 'State it, as in call($vault, "owner()(address)").')


def _conversion_hint(node: s.Expr, expected: Type) -> str:
    """Advice for a constant that was probably meant to be of the expected type."""
    match node, expected:
        case s.Constant(value=str(text)), Type.ADDRESS if re.fullmatch(r"0x[0-9a-fA-F]{40}", text):
            return "Remove the quotes."
        case s.Constant(value=str(text)), Type.UINT if re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
            return 'Write a date as date("2027-01-31").'
        case s.Constant(value=str(text)), Type.UINT if text[:1].isdigit():
            return "Remove the quotes."
        case s.Constant(value=str(text)), Type.BOOL if text.lower() in ("true", "false"):
            return "Remove the quotes."
        case s.Constant(type=Type.UINT, spelling=spelling), Type.ADDRESS if spelling.startswith("0x"):
            digits = len(spelling) - 2
            return f"An address has exactly 40 hex digits, and this has {digits}: copy it again."
        case s.Constant(type=Type.ADDRESS), Type.UINT:
            return "0x and 40 hex digits is an address; for a number, add a leading zero."
        case s.Constant(type=Type.UINT | Type.BOOL | Type.ADDRESS), Type.STRING:
            return "Put it in quotes."
    return ""
