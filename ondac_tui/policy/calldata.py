"""Call data and view-call replies: read exactly as the engine reads them, and written from typed text.

eth-abi is not used here: it is too slow to import for the editor, and refuses strings that are not UTF-8.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from ondac_tui.policy.arguments import Decoded, coerce_arguments, element_of
from ondac_tui.policy.function import Function, Input, Location, input_names
from ondac_tui.policy.limits import MAX_STRING_BYTES
from ondac_tui.policy.values import Address, Value, bytes_string, string_bytes

WORD = 32
_SELECTOR = 4


def read_argument(data: bytes, location: Location) -> Value | None:
    """An argument as a rule sees it; None if the call data is truncated or not canonical there."""
    base = _SELECTOR
    for index in location.words[:-1]:
        inner = _follow(data, base, base + WORD * index)
        if inner is None:
            return None
        base = inner
    head = base + WORD * location.words[-1]
    if location.abi_type != "string":
        return _scalar(_word(data, head), location.abi_type)
    start = _follow(data, base, head)
    body = None if start is None else _body(data, start)
    return None if body is None else bytes_string(body)


def read_reply(reply: bytes, abi_type: str) -> Value | None:
    """The result of a view call; None unless the reply is exactly canonical."""
    if abi_type != "string":
        return _scalar(_word(reply, 0), abi_type) if len(reply) == WORD else None
    body = _body(reply, WORD) if _word(reply, 0) == WORD else None
    if body is None or len(body) > MAX_STRING_BYTES or len(reply) != 2 * WORD + _padded(len(body)):
        return None
    return bytes_string(body)


# Its selector is a hash, worth keeping.
_view_function = lru_cache(maxsize=256)(Function.of_types)


def encode_view_call(name: str, abi_types: Sequence[str], values: Sequence[Value]) -> bytes | None:
    """The call data of a rule's view call; None if a number does not fit its type."""
    arguments: list[Decoded] = []
    for abi_type, value in zip(abi_types, values, strict=True):
        assert not isinstance(value, frozenset)
        if not isinstance(value, int) or abi_type == "bool":
            arguments.append(value)
        elif value >> _bits(abi_type):
            return None
        else:
            arguments.append(value.to_bytes(_bits(abi_type) // 8) if "bytes" in abi_type else value)
    function = _view_function(name, tuple(abi_types))
    return function.selector + _encode_sequence(function.inputs, arguments)


def encode_call(function: Function, args: Mapping[str, object]) -> bytes:
    """Call data from values as JSON, a form or `decode_call` gives them. Every argument must be there."""
    return function.selector + _encode_sequence(function.inputs, coerce_arguments(function, args))


def decode_call(function: Function, data: bytes) -> dict[str, Decoded] | None:
    """All arguments by name; None if the data is not a well-formed call of this function."""
    if data[:_SELECTOR] != function.selector:
        return None
    try:
        values = list(_Decoder(data).sequence(function.inputs, _SELECTOR))
    except _Malformed:
        return None
    return dict(zip(input_names(function.inputs), values, strict=True))


def _padded(length: int) -> int:
    return length + -length % WORD


def _bits(abi_type: str) -> int:
    if abi_type == "function":
        return 192
    return int(re.sub(r"\D", "", abi_type)) * (8 if abi_type.startswith("bytes") else 1)


def _word(data: bytes, position: int) -> int | None:
    return int.from_bytes(data[position : position + WORD]) if position + WORD <= len(data) else None


def _follow(data: bytes, base: int, head: int) -> int | None:
    offset = _word(data, head)
    return None if offset is None or offset % WORD or base + offset > len(data) else base + offset


def _body(data: bytes, start: int) -> bytes | None:
    length = _word(data, start)
    if length is None or start + WORD + _padded(length) > len(data):
        return None
    end = start + WORD + length
    return None if any(data[end : start + WORD + _padded(length)]) else data[start + WORD : end]


def _scalar(word: int | None, abi_type: str) -> bool | int | Address | None:
    if word is None or abi_type == "uint256":
        return word
    if abi_type == "bool":
        return None if word > 1 else word == 1
    if abi_type == "address":
        return None if word >> 160 else Address(word)
    bits = _bits(abi_type)
    if abi_type.startswith("uint"):
        return None if word >> bits else word
    if abi_type.startswith("int"):
        signed = word - (word >> 255 << 256)
        return signed if -(1 << bits - 1) <= signed < 1 << bits - 1 else None
    number, padding = divmod(word, 1 << 256 - bits)
    return None if padding else number


def _encode_sequence(inputs: Sequence[Input], values: Sequence[Decoded]) -> bytes:
    heads, tails = [], []
    offset = WORD * sum(each.head_words for each in inputs)
    for each, value in zip(inputs, values, strict=True):
        encoded = _encode(each, value)
        if each.is_dynamic:
            heads.append(offset.to_bytes(WORD))
            tails.append(encoded)
            offset += len(encoded)
        else:
            heads.append(encoded)
    return b"".join(heads + tails)


def _encode(kind: Input, value: Decoded) -> bytes:
    if isinstance(value, list):
        element, length = element_of(kind)
        prefix = len(value).to_bytes(WORD) if length is None else b""
        return prefix + _encode_sequence([element] * len(value), value)
    if isinstance(value, dict):
        return _encode_sequence(kind.components, list(value.values()))
    if isinstance(value, str | bytes):
        raw = string_bytes(value) if isinstance(value, str) else value
        prefix = len(raw).to_bytes(WORD) if kind.is_dynamic else b""
        return prefix + raw.ljust(_padded(len(raw)), b"\0")
    number = value.number if isinstance(value, Address) else value
    return number.to_bytes(WORD, signed=number < 0)


class _Malformed(Exception):
    pass


class _Decoder:
    def __init__(self, data: bytes) -> None:
        self._data = data
        # Offsets may overlap, which lets a little data claim to hold a great many values.
        self._budget = 4 * len(data)

    def sequence(self, inputs: Sequence[Input], base: int) -> Iterator[Decoded]:
        head = base
        for each in inputs:
            start = _follow(self._data, base, head) if each.is_dynamic else head
            if start is None:
                raise _Malformed
            yield self._value(each, start)
            head += WORD * each.head_words

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise _Malformed

    def _value(self, kind: Input, start: int) -> Decoded:
        if kind.type.endswith("]"):
            element, length = element_of(kind)
            if length is None:
                self._spend(WORD)
                length, start = _word(self._data, start), start + WORD
            if length is None or start + WORD * length > len(self._data):
                raise _Malformed
            return list(self.sequence([element] * length, start))
        if kind.type == "tuple":
            return dict(zip(input_names(kind.components), self.sequence(kind.components, start), strict=True))
        if kind.is_dynamic:
            body = _body(self._data, start)
            if body is None:
                raise _Malformed
            self._spend(WORD + len(body))
            return bytes_string(body) if kind.type == "string" else body
        self._spend(WORD)
        value = _scalar(_word(self._data, start), kind.type)
        if value is None:
            raise _Malformed
        fixed_bytes = kind.type.startswith(("bytes", "function"))
        return self._data[start : start + _bits(kind.type) // 8] if fixed_bytes else value
