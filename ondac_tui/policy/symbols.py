"""What a rule names, and the code that each name stands for in one binding.

A stored rule has that code in place. A referenced rule has the symbols' tags, and the engine looks
their code up in the binding.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from ondac_tui.errors import OndacError
from ondac_tui.policy.function import flattened, readable_type
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.opcodes import TYPE_CODES, Op, abi_kind, name_word, push_text, push_word
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type


class Form(StrEnum):
    WORD = "word"
    # A string's bytes, for `++` and view calls. Everywhere else a string is a word.
    TEXT = "text"
    LIST = "list"
    # A set in the context's storage.
    SLOT = "slot"
    # Whether an attribute is stored.
    HAS = "has"


class Symbol(NamedTuple):
    """An attribute's code takes its entity from the stack; every other symbol's code takes nothing."""

    # A scope, `args`, `$`, `used`, or `entity` for the binding's resource.
    space: str
    name: str
    type: Type
    form: Form

    @property
    def tag(self) -> bytes:
        return keccak(" ".join(self).encode())[:8]


RESOURCE = Symbol("entity", "resource", Type.UINT, Form.WORD)


@dataclass(frozen=True, slots=True)
class Links:
    """The ids under which one context stores what a rule names."""

    attributes: Mapping[tuple[Scope, str], int] = field(default_factory=dict)
    meters: Mapping[str, int] = field(default_factory=dict)
    # The policy's parameters that are stored sets.
    sets: Mapping[str, int] = field(default_factory=dict)

    @staticmethod
    def placeholders() -> Links:
        """Ids have a fixed width, so a program's size is known before a context has given any."""
        return Links(defaultdict(int), defaultdict(int), defaultdict(int))


def code_of(symbol: Symbol, bound: BoundRule, links: Links) -> bytes:
    """Never needs more than two words of stack beside its result."""
    match symbol.space:
        case "args":
            return _as_form(_argument(tuple(symbol.name.split(".")), bound), symbol)
        case "$":
            return _parameter(symbol, bound, links)
        case "used":
            return meter_entity(symbol.name, bound) + Op.USED(meter_operands(symbol.name, bound, links))
        case "entity":
            return _resource(bound)
        case _:
            return _attribute(symbol, bound, links)


def meter_entity(meter: str, bound: BoundRule) -> bytes:
    return Op.SUBJECT() if bound.schema.meters[meter].per == "subject" else push_word(0)


def meter_operands(meter: str, bound: BoundRule, links: Links) -> bytes:
    return links.meters[meter].to_bytes(2) + bound.schema.meters[meter].period.to_bytes(5)


def request_operands(name: str, value_type: Type) -> bytes:
    return bytes([TYPE_CODES[value_type]]) + name_word(name)


def every_symbol(bound: BoundRule) -> Iterator[Symbol]:
    """All that a referenced rule could name, in a fixed order, with the likeliest first."""
    schema = bound.schema
    for path, abi_type in flattened(schema.function.inputs if schema.function else ()):
        if value_type := readable_type(abi_type):
            yield from _forms("args", ".".join(path), value_type, Form.LIST)
    for name, parameter in sorted(schema.parameters.items()):
        yield from _forms("$", name, parameter.type, Form.LIST if parameter.from_request else Form.SLOT)
    yield RESOURCE
    for name in sorted(schema.meters):
        yield Symbol("used", name, Type.UINT, Form.WORD)
    for (scope, name), declaration in sorted(schema.attributes.items()):
        yield from _forms(scope, name, declaration.type, Form.SLOT)
        yield Symbol(scope, name, declaration.type, Form.HAS)


def _forms(space: str, name: str, value_type: Type, set_form: Form) -> Iterator[Symbol]:
    yield Symbol(space, name, value_type, set_form if value_type.is_set else Form.WORD)
    if value_type is Type.STRING:
        yield Symbol(space, name, value_type, Form.TEXT)


def _as_form(code: bytes, symbol: Symbol) -> bytes:
    """For code that gives a string as text."""
    return code + Op.WORD_OF() if symbol.type is Type.STRING and symbol.form is Form.WORD else code


def _argument(path: tuple[str, ...], bound: BoundRule) -> bytes:
    location = bound.schema.function and bound.schema.function.locate(path)
    assert location, "the checker admits only arguments that the function has"
    kind, words = abi_kind(location.abi_type), location.words
    if len(words) == 1 and words[0] < 2**8:
        return Op.ARGUMENT(kind, bytes(words))
    if max(words) >= 2**16 or len(words) >= 2**8:
        raise OndacError(
            f"args.{'.'.join(path)} lies too deep in the call data for a rule to read.",
            "A rule can read the first 65,536 words of the arguments or of a struct.",
        )
    return Op.FIELD(kind, bytes([len(words)]), *(word.to_bytes(2) for word in words))


def _parameter(symbol: Symbol, bound: BoundRule, links: Links) -> bytes:
    value = bound.schema.parameters[symbol.name].value
    if value is None:
        return _as_form(Op.REQUEST(request_operands(symbol.name, symbol.type)), symbol)
    if isinstance(value, frozenset):
        return push_word(0) + Op.SET(links.sets[symbol.name].to_bytes(2))
    return push_text(value) if isinstance(value, str) and symbol.form is Form.TEXT else push_word(value)


def _resource(bound: BoundRule) -> bytes:
    if bound.resource is None:
        return Op.TARGET() + Op.RESOURCE(bytes([TYPE_CODES[Type.ADDRESS]]))
    code, value_type = _argument(bound.resource.path, bound), bound.resource.type
    assert value_type is not None
    return code + (
        Op.RESOURCE_TEXT() if value_type is Type.STRING else Op.RESOURCE(bytes([TYPE_CODES[value_type]]))
    )


def _attribute(symbol: Symbol, bound: BoundRule, links: Links) -> bytes:
    key = (Scope(symbol.space), symbol.name)
    number, default = links.attributes[key].to_bytes(2), bound.schema.attributes[key].default
    if symbol.form is Form.HAS:
        return Op.HAS(number)
    if symbol.form is Form.SLOT:
        return Op.SET(number)
    if symbol.form is Form.TEXT:
        return (
            push_text(default) + Op.ATTRIBUTE_TEXT_OR(number)
            if isinstance(default, str)
            else Op.ATTRIBUTE_TEXT(number)
        )
    if default is None or isinstance(default, frozenset):
        return Op.ATTRIBUTE(number)
    return push_word(default) + Op.ATTRIBUTE_OR(number)
