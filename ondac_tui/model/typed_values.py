"""Values of the language, to and from TOML or JSON data and the text of a form field or a cell."""

from __future__ import annotations

import re
from datetime import date

from ondac_tui.errors import OndacError
from ondac_tui.model.identity import Names, parse_identity, show_identity
from ondac_tui.policy.diagnostics import quoted, suggest
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.literals import (
    NO_NAMES,
    QUOTES,
    clean_string,
    parse_value,
    quote,
    show_value,
    split_set,
    unquote,
)
from ondac_tui.policy.values import Address, Element, ResourceId, Type, Value, resource_id

Plain = bool | int | str | list["Plain"]

# JavaScript, and so many a JSON tool, rounds whole numbers above this.
_LARGEST_PLAIN_NUMBER = 2**53
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"')
_SET_MARKS = re.compile(rf"^[{QUOTES}{{\[]|[,;]")
_EXPECTED = {
    Type.BOOL: "true or false, without quotes",
    Type.UINT: 'a whole number, or a string such as "1.5 ether"',
    Type.STRING: "a string in quotes",
    Type.ADDRESS: "an address, a DID or a name, in quotes",
}


def parse_type(text: str) -> Type:
    spelled = "".join(text.split())
    if spelled not in tuple(Type):
        raise OndacError(
            f"There is no type {quoted(text)}.",
            suggest(spelled, Type) or f"The types are {', '.join(Type)}.",
        )
    return Type(spelled)


def kind_of(raw: object) -> str:
    """What a piece of TOML or JSON data is, for a message."""
    match raw:
        case bool():
            return str(raw).lower()
        case str():
            return f"the string {quoted(raw)}"
        case int():
            return "a number"
        case list():
            return "a list"
        case dict():
            return "a table"
        case date():
            return "a date"
        case float():
            return "a floating-point number"
        case _:
            return "null" if raw is None else "another kind of value"


def read_value(raw: object, type: Type, chain_id: int | None = None, names: Names = NO_NAMES) -> Value:
    """A value from TOML or JSON data. Nothing converts implicitly."""
    if type is Type.STRING and isinstance(raw, str):
        return clean_string(raw)
    if type is Type.BOOL and isinstance(raw, bool):
        return raw
    if type is Type.ADDRESS and isinstance(raw, str):
        return parse_identity(raw, chain_id, names)
    if type is Type.UINT and isinstance(raw, str):
        return parse_value(raw, type)
    if type is Type.UINT and isinstance(raw, int) and not isinstance(raw, bool):
        if not 0 <= raw <= MAX_UINT:
            raise OndacError("The number is not a uint.", "A uint runs from 0 to 2^256-1.")
        return raw
    if type.is_set and isinstance(raw, list):
        element = type.element
        return _set_of([read_value(item, element, chain_id, names) for item in raw])
    expected = _EXPECTED.get(type, "a list, such as [a, b]")
    if type is Type.UINT and isinstance(raw, date):
        expected = f"""the string 'date("{raw.isoformat()}")'"""
    raise OndacError(f"Expected a value of type {type}, but found {kind_of(raw)}.", f"Write {expected}.")


def read_text(text: str, type: Type, chain_id: int | None = None, names: Names = NO_NAMES) -> Value:
    """A value as it is typed. Double quotes are needed only to keep spaces at a string's ends."""
    text = text.strip()
    if type.is_set:
        return _set_of([read_value(item, type.element, chain_id, names) for item in split_set(text)])
    if _QUOTED.fullmatch(text):
        text = unquote(text)
    if type is Type.BOOL:
        return parse_value(text, type)
    return read_value(text, type, chain_id, names)


def write_text(value: Value, names: Names = NO_NAMES) -> str:
    """The text that `read_text` reads as this value."""
    if isinstance(value, frozenset):
        items = (_bare_text(item, names) for item in sorted(value))
        return ", ".join(quote(i) if _is_unclear(i) or _SET_MARKS.search(i) else i for i in items)
    text = _bare_text(value, names)
    return quote(text) if _is_unclear(text) else text


def plain(value: Value) -> Plain:
    """A value as JSON or TOML data that `read_value` reads, and that no other tool rounds."""
    if isinstance(value, frozenset):
        return [plain(item) for item in sorted(value)]
    if isinstance(value, Address) or (isinstance(value, int) and value > _LARGEST_PLAIN_NUMBER):
        return str(value)
    return value


def parse_resource_id(text: str) -> ResourceId:
    """An address, a number in canonical decimal or in hex, or else a string."""
    if re.fullmatch(r"0x[0-9a-fA-F]{40}", text):
        return Address.parse(text)
    if re.fullmatch(r"0x[0-9a-fA-F]+", text) and int(text, 16) <= MAX_UINT:
        return int(text, 16)
    return resource_id(clean_string(text))


def resource_order(resource: ResourceId) -> tuple[str, ResourceId]:
    """A sort key for ids of mixed types."""
    return type(resource).__name__, resource


def show_period(seconds: int) -> str:
    return show_value(seconds, like="duration") if seconds else "0 seconds"


def period_words(seconds: int) -> str:
    """For a sentence: `1 day`, where a rule and a file spell `1 days`."""
    period = show_period(seconds)
    return period.removesuffix("s") if period.startswith("1 ") else period


def _set_of(items: list[Value]) -> frozenset[Element]:
    return frozenset(item for item in items if not isinstance(item, frozenset))


def _bare_text(value: Element, names: Names) -> str:
    if isinstance(value, Address):
        return show_identity(value, names)
    return str(value).lower() if isinstance(value, bool) else str(value)


def _is_unclear(text: str) -> bool:
    """Bare, it would be trimmed, unquoted, or taken for text that a wrong encoding has damaged."""
    return not text or text != text.strip() or not text.isprintable() or text[0] == '"' or "\ufffd" in text
