"""What could be typed at the cursor. Works on unfinished text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from ondac_tui.policy.function import Input, input_names, readable_type
from ondac_tui.policy.literals import UNITS
from ondac_tui.policy.names import follow
from ondac_tui.policy.scanner import ENDS_A_VALUE, Token, scan
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.syntax import Scope, Span
from ondac_tui.policy.values import Type

Kind = Literal["attribute", "argument", "parameter", "meter", "env", "keyword", "function", "unit"]
_Offer = tuple[str, Kind, str]

_ENV = {"time": "the block's timestamp", "block": "its number", "chain": "the chain id", "value": "wei sent"}
_STARTS: tuple[_Offer, ...] = (
    ("subject", "keyword", "the requester"),
    ("args.", "keyword", "the call's arguments"),
    ("resource.", "keyword", "the resource's attributes"),
    ("state.", "keyword", "the context's attributes"),
    ("env.", "keyword", "time, block, chain, value"),
    ("used.", "keyword", "a meter's count"),
    ("not", "keyword", ""),
    ("true", "keyword", ""),
    ("false", "keyword", ""),
    ("has(", "function", "the attribute is stored"),
    ("subset(", "function", "every element of A is in B"),
    ("date(", "function", 'date("2027-01-31")'),
    ("call(", "function", 'call($feed, "f(uint8)(bool)", 3)'),
)
_OPERATORS = ("and", "or", "in", "not in", "implies")
_WORD_TAIL = re.compile(r"\w*")


@dataclass(frozen=True, slots=True)
class Completion:
    """Put `text` in place of `span`, the word at the cursor."""

    text: str
    span: Span
    kind: Kind
    # A type, or a few words.
    detail: str = ""


def complete(text: str, offset: int, schema: Schema) -> list[Completion]:
    """Those that begin with what is typed come first, then those that hold it."""
    tokens = scan(text[:offset])
    touching = tokens[-1] if tokens and tokens[-1].end == offset else None
    if touching and touching.type in ("COMMENT", "OPEN_STRING", "NUMBER", "ADDRESS", "STRING"):
        return []
    typed = tokens.pop().text if touching and re.fullmatch(r"[\w$]+", touching.text) else ""
    tail = _WORD_TAIL.match(text, offset)
    span = Span(offset - len(typed), tail.end() if tail else offset)
    offers = list(_offers([token for token in tokens if token.type != "COMMENT"], schema, bool(typed)))
    wanted = typed.lower()
    starting = [offer for offer in offers if offer[0].lower().startswith(wanted)]
    holding = [offer for offer in offers if offer[0].lower().find(wanted) > 0 and offer[1] != "keyword"]
    return [Completion(word, span, kind, detail) for word, kind, detail in starting + holding]


def _offers(before: Sequence[Token], schema: Schema, begun: bool) -> Iterator[_Offer]:
    last = before[-1].type if before else ""
    if last == "DOT":
        yield from _members(before[:-1], schema)
    elif last == "NOT" and len(before) > 1 and before[-2].type in ENDS_A_VALUE:
        yield "in", "keyword", ""
    elif last in ENDS_A_VALUE:
        yield from ((word, "keyword", "") for word in _OPERATORS)
        if last == "NUMBER":
            yield from ((unit, "unit", "") for unit in UNITS)
    else:
        yield from _STARTS
        yield from ((f"${name}", "parameter", each.type) for name, each in sorted(schema.parameters.items()))
        # So that `rol` finds `subject.role`.
        for root in (*Scope, "args", "env", "used") if begun else ():
            yield from ((f"{root}.{name}", kind, detail) for name, kind, detail in _of_root(root, schema))


def _members(owner: Sequence[Token], schema: Schema) -> Iterator[_Offer]:
    """What may follow the dot after these tokens."""
    start = len(owner) - 1
    while start >= 2 and owner[start].type == "NAME":
        start -= 2
    if start < 0:
        return
    root, path = owner[start], tuple(token.text for token in owner[start + 2 :: 2])
    if root.type == "ARGS" and path:
        found = follow(schema.function, path) if schema.function else []
        if len(found) == len(path) and found[-1].type == "tuple":
            yield from _arguments(found[-1].components)
        is_address = found[-1].type == "address" if len(found) == len(path) else True
    elif path:
        scoped = len(path) == 1 and root.type in ("RESOURCE", "STATE")
        declaration = schema.attributes.get((Scope(root.text.lower()) if scoped else Scope.SUBJECT, path[-1]))
        is_address = declaration is not None and declaration.type is Type.ADDRESS
    elif root.type == "PARAMETER":
        parameter = schema.parameters.get(root.text[1:])
        is_address = parameter is not None and parameter.type is Type.ADDRESS
    else:
        yield from _of_root(root.type.lower(), schema)
        is_address = root.type in ("ADDRESS", "RPAR")
    if is_address:
        yield from _of_root(Scope.SUBJECT, schema)


def _of_root(root: str, schema: Schema) -> Iterator[_Offer]:
    if root == "args" and schema.function:
        yield from _arguments(schema.function.inputs)
    elif root == "env":
        yield from ((name, "env", meaning) for name, meaning in _ENV.items())
    elif root == "used":
        yield from ((name, "meter", f"per {meter.per}") for name, meter in sorted(schema.meters.items()))
    else:
        for (scope, name), declaration in sorted(schema.attributes.items()):
            if scope == root:
                yield name, "attribute", declaration.type


def _arguments(inputs: tuple[Input, ...]) -> Iterator[_Offer]:
    for name, each in zip(input_names(inputs), inputs, strict=True):
        if each.type == "tuple" or readable_type(each.type):
            yield name, "argument", "struct" if each.type == "tuple" else each.type
