"""Request parameters as the bytes that the contracts read.

Entries lie back to back: `uint8 type, bytes32 name, uint32 length, value`.
"""

from __future__ import annotations

from collections.abc import Mapping

from ondac_tui.errors import OndacError
from ondac_tui.policy.arguments import request_string
from ondac_tui.policy.calldata import WORD, read_reply
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.function import ABI_TYPES
from ondac_tui.policy.limits import MAX_ENUMERATED, MAX_UINT, MAX_WORD_NAME_BYTES
from ondac_tui.policy.opcodes import TYPE_CODES, name_word
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import CLASSES, Address, Element, Type, Value, bytes_string, string_bytes

_TYPES = {code: kind for kind, code in TYPE_CODES.items()}
_LENGTH = 4
_HEADER = 1 + MAX_WORD_NAME_BYTES + _LENGTH


def has_type(value: object, kind: Type) -> bool:
    if kind.is_set:
        element = kind.element
        return isinstance(value, frozenset) and all(has_type(item, element) for item in value)
    return type(value) is CLASSES[kind] and not (isinstance(value, int) and not 0 <= value <= MAX_UINT)


def usable_parameter(value: Value | None, kind: Type) -> Value | None:
    """A request's value as a rule sees it; None where the contracts count it as missing."""
    if not has_type(value, kind):
        return None
    if isinstance(value, frozenset):
        if len(value) > MAX_ENUMERATED:
            return None
        return frozenset(request_string(item) if isinstance(item, str) else item for item in value)
    return request_string(value) if isinstance(value, str) else value


def encode_request(parameters: Mapping[str, Value], declared: Mapping[str, Parameter]) -> bytes:
    """Each value goes under its own type, right or wrong, so that the contracts do the judging.

    `declared` gives an empty set its type. A name too long for any policy to declare is left out.
    """
    entries = []
    for name, value in sorted(parameters.items()):
        if name not in declared and len(string_bytes(request_string(name))) > MAX_WORD_NAME_BYTES:
            continue
        candidates = [declared[name].type, *Type] if name in declared else list(Type)
        kind = next((each for each in candidates if has_type(value, each)), None)
        if kind is None:
            hint = "Give a bool, a uint, a string, an address, or a set of one of the last three."
            raise OndacError(f"The request parameter {quoted(name)} has no type of the language.", hint)
        body = _encode(value)
        entries.append(bytes([TYPE_CODES[kind]]) + name_word(request_string(name)) + _with_length(body))
    return b"".join(entries)


def decode_request(raw: bytes) -> dict[str, Value]:
    """The parameters that count: not those given twice or malformed, and none if an entry overruns."""
    found: dict[str, Value | None] = {}
    position = 0
    while position < len(raw):
        start = position + _HEADER
        end = start + int.from_bytes(raw[start - _LENGTH : start])
        if end > len(raw):
            return {}
        name = bytes_string(raw[position + 1 : start - _LENGTH].rstrip(b"\0"))
        kind = _TYPES.get(raw[position])
        found[name] = None if name in found or kind is None else _decode(raw[start:end], kind)
        position = end
    return {name: value for name, value in found.items() if value is not None}


def _with_length(body: bytes) -> bytes:
    return len(body).to_bytes(_LENGTH) + body


def _encode(value: Value) -> bytes:
    if isinstance(value, frozenset):
        return b"".join(
            _with_length(_encode(item)) if isinstance(item, str) else _encode(item) for item in sorted(value)
        )
    if isinstance(value, str):
        return string_bytes(request_string(value))
    return (value.number if isinstance(value, Address) else value).to_bytes(WORD)


def _decode(body: bytes, kind: Type) -> Value | None:
    if kind is Type.STRING:
        return bytes_string(body)
    if not kind.is_set:
        return read_reply(body, ABI_TYPES[kind])
    items: list[Element] = []
    position = 0
    while position < len(body):
        start, end = position, position + WORD
        if kind is Type.STRING_SET:
            start = position + _LENGTH
            end = start + int.from_bytes(body[position:start])
        item = _decode(body[start:end], kind.element)
        if end > len(body) or item is None or len(items) == MAX_ENUMERATED:
            return None
        assert not isinstance(item, frozenset)
        items.append(item)
        position = end
    return frozenset(items)
