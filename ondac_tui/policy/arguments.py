"""A call's arguments as people give them, in JSON or a form, and as people read them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import quoted, suggest_or_list
from ondac_tui.policy.function import Function, Input, input_names
from ondac_tui.policy.literals import NO_NAMES, guess_like, parse_uint, parse_value, show_value, split_set
from ondac_tui.policy.values import Address, Type, Value, bytes_string, string_bytes

# A struct is a dict by field name, an array a list, and `bytes` and `bytesN` are bytes.
Decoded: TypeAlias = "bool | int | str | bytes | Address | list[Decoded] | dict[str, Decoded]"


def element_of(array: Input) -> tuple[Input, int | None]:
    """An array's element, and its length if that is fixed."""
    inner, _, length = array.type[:-1].rpartition("[")
    return replace(array, type=inner), int(length) if length else None


def request_string(text: str) -> str:
    """A request's string, taken as it comes, in the one form that its bytes have."""
    try:
        return bytes_string(string_bytes(text))
    except UnicodeEncodeError:
        raise OndacError(f"{quoted(text)} holds half of a surrogate pair.", "Write valid Unicode.") from None


def zero_arguments(function: Function) -> dict[str, Decoded]:
    """Zero, false or empty for every argument: what to lay under the arguments that were given."""
    return _zero_fields(function.inputs)


def coerce_arguments(function: Function, args: Mapping[str, object]) -> list[Decoded]:
    return list(_coerce_fields(function.inputs, args, "args").values())


def argument_json(value: Decoded) -> object:
    """A decoded argument as JSON that `encode_call` reads back. Numbers become strings, to stay exact."""
    if isinstance(value, list):
        return [argument_json(item) for item in value]
    if isinstance(value, dict):
        return {name: argument_json(item) for name, item in value.items()}
    if isinstance(value, bytes):
        return f"0x{value.hex()}"
    return value if isinstance(value, bool) else str(value)


def show_argument(value: Decoded | Value, names: Mapping[Address, str] = NO_NAMES) -> str:
    """A decoded argument for people to read, safe for a terminal."""
    if isinstance(value, list):
        return "[" + ", ".join(show_argument(item, names) for item in value) + "]"
    if isinstance(value, dict):
        return "(" + ", ".join(f"{name}: {show_argument(item, names)}" for name, item in value.items()) + ")"
    if isinstance(value, bytes):
        return f"0x{value.hex()}"
    return show_value(value, names, guess_like(value) if isinstance(value, int) else None)


def _zero_fields(inputs: tuple[Input, ...]) -> dict[str, Decoded]:
    return dict(zip(input_names(inputs), map(_zero, inputs), strict=True))


def _zero(kind: Input) -> Decoded:
    if kind.type.endswith("]"):
        element, length = element_of(kind)
        return [_zero(element)] * length if length else []
    if kind.type == "tuple":
        return _zero_fields(kind.components)
    if kind.type.startswith(("bytes", "function")):
        return bytes(_byte_length(kind.type) or 0)
    zeros: dict[str, Decoded] = {"bool": False, "string": "", "address": Address(0)}
    return zeros.get(kind.type, 0)


def _byte_length(abi_type: str) -> int | None:
    return 24 if abi_type == "function" else int(abi_type.removeprefix("bytes") or 0) or None


def _coerce_fields(inputs: tuple[Input, ...], given: object, where: str) -> dict[str, Decoded]:
    names = input_names(inputs)
    if isinstance(given, list | tuple) and len(given) == len(names):
        given = dict(zip(names, given, strict=True))
    if not isinstance(given, Mapping):
        raise OndacError(f"{quoted(where)} must be an object.", f"Give it the fields {', '.join(names)}.")
    for name in given:
        if name not in names:
            hint = suggest_or_list(str(name), names, "Check the function's signature.")
            raise OndacError(f"There is no argument {quoted(f'{where}.{name}')}.", hint)
    for name in names:
        if name not in given:
            raise OndacError(f"The argument {quoted(f'{where}.{name}')} is missing.", "Give it a value.")
    return {
        name: _coerce(kind, given[name], f"{where}.{name}") for name, kind in zip(names, inputs, strict=True)
    }


def _coerce(kind: Input, given: object, where: str) -> Decoded:
    if kind.type.endswith("]"):
        element, length = element_of(kind)
        items = _structured(given, where)
        if not isinstance(items, list | tuple) or length not in (None, len(items)):
            count = f" of {length} elements" if length else ""
            raise OndacError(f"{quoted(where)} must be an array{count}.", "Write it like [1, 2].")
        return [_coerce(element, item, f"{where}[{index}]") for index, item in enumerate(items)]
    if kind.type == "tuple":
        return _coerce_fields(kind.components, _structured(given, where), where)
    try:
        return _coerce_scalar(kind.type, given)
    except OndacError as error:
        raise OndacError(f"In {quoted(where)}: {error.cause}", error.remedy) from None


def _structured(given: object, where: str) -> object:
    """A form gives arrays and structs as text: JSON, or a flat list such as `1 ether, 2 ether`."""
    if not isinstance(given, str):
        return given
    try:
        loaded = json.loads(given, parse_float=str)
    except (ValueError, RecursionError):
        loaded = None
    if isinstance(loaded, list | dict):
        return loaded
    if given.lstrip().startswith("{"):
        raise OndacError(f"{quoted(where)} is not valid JSON.", 'Write a struct like {"amount": "1 ether"}.')
    items: Sequence[str] = split_set(given)
    return items


def _coerce_scalar(abi_type: str, given: object) -> Decoded:
    match abi_type, given:
        case "string", str(text):
            return request_string(text)
        case "bool", bool(flag):
            return flag
        case "bool", str(text):
            return bool(parse_value(text, Type.BOOL))
        case "address", Address() as address:
            return address
        case "address", str(text):
            return Address.parse(text.strip())
    if abi_type.startswith(("bytes", "function")) and isinstance(given, str | bytes):
        return _coerce_bytes(abi_type, given)
    if "int" in abi_type and isinstance(given, int | str) and not isinstance(given, bool):
        return _coerce_integer(abi_type, given)
    if "int" in abi_type and isinstance(given, float):
        raise OndacError(f"{given} is not an exact whole number.", 'Write it as a string, such as "1e18".')
    shown = {type(None): "null", bool: "a bool", int: "a number", float: "a number", list: "an array"}
    hint = "Write bytes as a string of 0x and hex digits." if "bytes" in abi_type else "Check its type."
    raise OndacError(f"Expected {abi_type}, not {shown.get(type(given), 'an object')}.", hint)


def _coerce_bytes(abi_type: str, given: str | bytes) -> bytes:
    if isinstance(given, str):
        if not re.fullmatch(r"0x(?:[0-9a-fA-F]{2})*+", given.strip()):
            raise OndacError(f"{quoted(given)} is not bytes.", "Write 0x and an even number of hex digits.")
        given = bytes.fromhex(given.strip()[2:])
    length = _byte_length(abi_type)
    if length and length != len(given):
        hint = f"Write 0x and {2 * length} hex digits."
        raise OndacError(f"{abi_type} takes {length} bytes, not {len(given)}.", hint)
    return given


def _coerce_integer(abi_type: str, given: int | str) -> int:
    if isinstance(given, str):
        text = given.strip()
        given = -parse_uint(text[1:]) if text.startswith("-") else parse_uint(text)
    bits = int(abi_type.partition("int")[2])
    low, high = (0, 1 << bits) if abi_type.startswith("u") else (-(1 << bits - 1), 1 << bits - 1)
    if not low <= given < high:
        raise OndacError(f"The number does not fit {abi_type}.", f"It must be from {low} to {high - 1}.")
    return given
