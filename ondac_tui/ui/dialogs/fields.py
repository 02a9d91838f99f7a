"""Fields for the language's types."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.identity import address_book, parse_identity, show_identity
from ondac_tui.model.typed_values import read_text, write_text
from ondac_tui.policy.literals import edit_text, guess_like, show_value
from ondac_tui.policy.request_codec import has_type
from ondac_tui.policy.values import Address, Type, Value
from ondac_tui.ui.dialogs.inputs import Field

_MOST_ELEMENTS = 40
_MOST_SORTED = 500
HINTS = {
    Type.BOOL: "true or false",
    Type.UINT: 'such as 250, 1.5 ether, 7 days or date("2027-01-31")',
    Type.STRING: "text, without quotes",
    Type.ADDRESS: "a name, an address or a DID",
    Type.UINT_SET: "numbers, with commas between",
    Type.STRING_SET: "texts, with commas between",
    Type.ADDRESS_SET: "names, addresses or DIDs, with commas between",
}


def read_value(text: str, type: Type, context: Context, chain_id: int | None = None) -> Value:
    return read_text(text, type, chain_id, address_book(context))


def value_text(value: Value | None, context: Context) -> str:
    """What `read_value` reads back as `value`."""
    if type(value) is int:
        return edit_text(value, guess_like(value))
    return "" if value is None else write_text(value, address_book(context))


def brief(value: Value, names: Mapping[Address, str], most: int = _MOST_ELEMENTS) -> str:
    """A value without a rule's quotes and braces, and only the start of a large set."""
    if isinstance(value, frozenset):
        shown = sorted(value)[:most] if len(value) <= _MOST_SORTED else islice(value, most)
        rest = f" and {len(value) - most:,} more" if len(value) > most else ""
        return ", ".join(brief(each, names) for each in shown) + rest
    if type(value) is int:
        return show_value(value, like=guess_like(value))
    return write_text(value, names)


def value_field(
    name: str,
    label: str,
    type: Type,
    context: Context,
    value: Value | None = None,
    optional: bool = False,
    chain_id: int | None = None,
) -> Field:
    """Left empty, an optional field gives None; any other gives an empty set or string, if it is one."""
    names = sorted(address_book(context).values()) if type.element is Type.ADDRESS else []

    def last_name(text: str) -> list[str]:
        earlier = text[: len(text) - len(text.rpartition(",")[2].lstrip())]
        return [earlier + each for each in names]

    is_switch = type is Type.BOOL and not optional
    return Field(
        name,
        label,
        value_text(value, context),
        parse=lambda text: read_value(text, type, context, chain_id),
        choices=("false", "true") if is_switch else (),
        complete=last_name if type is Type.ADDRESS_SET else ("true", "false") if type is Type.BOOL else names,
        hint="" if is_switch else HINTS[type],
        optional=optional,
        original=value if value is not None and has_type(value, type) else None,
        blank=frozenset() if type.is_set else "" if type is Type.STRING else None,
    )


def identity_field(
    name: str, label: str, context: Context, chain_id: int | None, value: Address | None = None
) -> Field:
    names = address_book(context)
    return Field(
        name,
        label,
        "" if value is None else show_identity(value, names),
        parse=lambda text: parse_identity(text, chain_id, names),
        complete=sorted(names.values()),
        hint=HINTS[Type.ADDRESS],
    )


def parse_count(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 20 and int(text)):
        raise OndacError("Write a whole number, from 1 up.")
    return int(text)
