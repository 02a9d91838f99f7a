"""Constants, from text and back: numbers with units, dates, strings, addresses and sets."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from types import MappingProxyType
from typing import Literal

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import character_name, quoted, suggest_or_list
from ondac_tui.policy.limits import MAX_STRING_BYTES, MAX_UINT
from ondac_tui.policy.values import Address, Element, Type, Value
from ondac_tui.printable import printable
from ondac_tui.wording import EPOCH, LAST_DATE, iso_time

Like = Literal["ether", "time", "duration"]

ETHER_UNITS = {"ether": 10**18, "gwei": 10**9, "wei": 1}
TIME_UNITS = {"weeks": 604_800, "days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}
UNITS = ETHER_UNITS | TIME_UNITS
NO_NAMES: Mapping[Address, str] = MappingProxyType({})

# Controls, bidi marks, line and paragraph separators, and surrogates.
FORBIDDEN_CHARACTER = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)
# A backslash keeps the next character from closing the string. Curly quotes come from word processors.
STRING_PATTERN = "|".join(
    rf"[{opening}](?:[^{closing}\\\r\n]|\\[^\r\n])*+[{closing}]"
    for opening, closing in (('"', '"'), ("'", "'"), ("“”„", '“”"'), ("‘’", "‘’'"))
)
QUOTES = "\"'“”„‘’"

_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_DECIMAL = re.compile(rf"({_DIGITS})(?:\.({_DIGITS}))?(?:[eE]([+-]?{_DIGITS}))?")
_HEX = re.compile(r"0x[0-9a-fA-F]++(?:_[0-9a-fA-F]++)*+")
_WITH_UNIT = re.compile(rf"(0x\w++|{_DECIMAL.pattern})\s*+(?P<unit>[A-Za-z]*+)")
_DATE_CALL = re.compile(rf"date\s*\(\s*({STRING_PATTERN})\s*\)", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.0+)?)?(Z|[+-]\d\d(:?[0-5]\d)?)?)?", re.ASCII)
_SET_ITEM = re.compile(rf"\s*+(?:({STRING_PATTERN})\s*+|([^,\n]*+))(?:[,\n]|\Z)")
# Twenty years. A smaller number beside a time is a duration, not a moment before 1990.
_LONGEST_DURATION = 20 * 365 * 86_400
# Far more than any uint needs, and few enough that arithmetic on them is instant.
_MOST_DIGITS = 400


def parse_number(digits: str, unit: str = "") -> int:
    """`1_000`, `0xff`, `1e18` or `1.5`, times its unit. Exact: no floating point is involved."""
    spelled = quoted(f"{digits} {unit}".strip())
    if unit and unit.lower() not in UNITS:
        hint = suggest_or_list(unit, UNITS, "")
        raise OndacError(f"{quoted(unit)} is not a unit.", hint)
    if len(digits) > _MOST_DIGITS:
        raise OndacError(f"The number {spelled} has too many digits.", "The limit of a uint is 2^256 - 1.")
    if _HEX.fullmatch(digits):
        mantissa, exponent = int(digits, 16), 0
    elif match := _DECIMAL.fullmatch(digits):
        whole, fraction, power = (part.replace("_", "") for part in match.groups(""))
        mantissa, exponent = int(whole + fraction), int(power or 0) - len(fraction)
    else:
        raise OndacError(f"{spelled} is not a number.", "Write it like 1_000, 0xff, 1e18 or 1.5 ether.")
    # Beyond these bounds the outcome is the same: zero, too large, or not whole.
    exponent = max(-2 * _MOST_DIGITS, min(exponent, _MOST_DIGITS))
    scaled = mantissa * UNITS.get(unit.lower(), 1) * 10 ** max(exponent, 0)
    number, remainder = divmod(scaled, 10 ** max(-exponent, 0))
    if remainder:
        hint = "Use fewer decimals." if unit else "There are no fractions: add a unit, as in 1.5 ether."
        raise OndacError(f"{spelled} does not come out as a whole number.", hint)
    if number > MAX_UINT:
        raise OndacError(f"The number {spelled} is too large.", "The limit of a uint is 2^256 - 1.")
    return int(number)


def parse_date(text: str) -> int:
    """Unix seconds of an ISO 8601 date or time; UTC unless it states an offset."""
    hint = 'Write it like "2027-01-31" or "2027-01-31T09:00:00+09:00".'
    if not _DATE.fullmatch(text):
        raise OndacError(f"{quoted(text)} is not a date.", hint)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise OndacError(f"The calendar has no {quoted(text)}.", hint) from None
    seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // timedelta(seconds=1)
    if seconds < 0:
        raise OndacError(f"The date {quoted(text)} is before 1970.", "Time on a chain starts at 1970-01-01.")
    return seconds


def clean_string(text: str) -> str:
    """A string as rules and attributes hold it: NFC, at most 1 KiB, no control or bidi characters."""
    if found := FORBIDDEN_CHARACTER.search(text):
        raise OndacError(
            f"A string cannot hold the control or bidi character {character_name(found[0])}.", "Remove it."
        )
    # NFC shrinks text fourfold at most, and is slow on long runs of accents.
    if len(text) <= 4 * MAX_STRING_BYTES:
        text = unicodedata.normalize("NFC", text)
    if len(text.encode()) > MAX_STRING_BYTES:
        raise OndacError(
            f"This string has {len(text.encode()):,} bytes, over the limit of 1 KiB (1024 bytes).",
            "Shorten it.",
        )
    return text


def unquote(literal: str) -> str:
    """The text between the quotes of a literal that matches STRING_PATTERN, not yet cleaned."""

    def unescape(match: re.Match[str]) -> str:
        if match[1] not in QUOTES + "\\":
            raise OndacError(
                f"{quoted(match[0])} is not an escape.",
                "A backslash escapes only a quote or itself: write two for one backslash.",
            )
        return match[1]

    return re.sub(r"\\(.)", unescape, literal[1:-1])


def quote(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def parse_value(text: str, type: Type) -> Value:
    """A value as typed into a form or a file. A string is taken bare; a set is `a, b` or `{a, b}`."""
    if type is Type.BOOL:
        if text.strip().lower() not in ("true", "false"):
            raise OndacError(f"{quoted(text)} is not a bool.", "Write true or false.")
        return text.strip().lower() == "true"
    if type.is_set:
        return frozenset(_parse_element(item, type.element) for item in split_set(text))
    return _parse_element(text, type)


def parse_uint(text: str) -> int:
    text = text.strip()
    if date := _DATE_CALL.fullmatch(text):
        return parse_date(unquote(date[1]))
    if _DATE.fullmatch(text):
        return parse_date(text)
    if match := _WITH_UNIT.fullmatch(text):
        return parse_number(match[1], match["unit"])
    if not text:
        raise OndacError("A number is missing.", "Write it like 1_000, 0xff, 1e18 or 1.5 ether.")
    if text.startswith("-"):
        raise OndacError(f"{quoted(text)} is negative.", "A uint is 0 or more.")
    return parse_number(text)


def split_set(text: str) -> list[str]:
    """The items of a set's text, without their quotes."""
    text = text.strip()
    if text[:1] + text[-1:] in ("{}", "[]"):
        text = text[1:-1]
    items = []
    for match in _SET_ITEM.finditer(text):
        if match[1]:
            items.append(unquote(match[1]))
        elif bare := match[2].strip():
            if bare[0] in QUOTES + "{[":
                hint = 'Write a set like {"a", "b"}, or a, b.'
                raise OndacError(f"A quote or a bracket is out of place in {quoted(bare)}.", hint)
            items.append(bare)
    return items


def _parse_element(text: str, type: Type) -> Element:
    if type is Type.STRING:
        return clean_string(text)
    return parse_uint(text) if type is Type.UINT else Address.parse(text.strip())


def edit_text(value: Value, like: Like | None = None) -> str:
    """The whole value, as `parse_value` reads it back: for a form's field or a file."""
    if isinstance(value, frozenset):
        items = (quote(item) if isinstance(item, str) else edit_text(item, like) for item in sorted(value))
        return "{" + ", ".join(items) + "}"
    return str(value) if isinstance(value, str | Address) else show_value(value, like=like)


def show_value(value: Value, names: Mapping[Address, str] = NO_NAMES, like: Like | None = None) -> str:
    """A value for people to read, safe for a terminal. Without `names` it is also valid in a rule."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return _show_number(value, like)
    if isinstance(value, str):
        return printable(quote(value))
    if isinstance(value, Address):
        return printable(names.get(value) or str(value))
    return "{" + ", ".join(show_value(item, names, like) for item in sorted(value)) + "}"


def like_of(spelling: str) -> Like | None:
    """What kind of quantity a constant's spelling shows it to be."""
    spelling = spelling.strip().lower()
    if spelling.startswith("date"):
        return "time"
    if spelling.endswith(tuple(ETHER_UNITS)):
        return "ether"
    return "duration" if spelling.endswith(tuple(TIME_UNITS)) else None


def guess_like(number: int) -> Like | None:
    """With nothing else to go by, a large round number reads best in ether."""
    return "ether" if 10**15 <= number < 10**33 and number % 10**12 == 0 else None


def _show_number(number: int, like: Like | None) -> str:
    if like == "time" and number < _LONGEST_DURATION:
        like = "duration"
    if like == "time" and number <= LAST_DATE:
        return f'date("{iso_time(number).removesuffix("T00:00:00Z")}")'
    if like == "duration" and number:
        unit = next(unit for unit, size in TIME_UNITS.items() if unit != "weeks" and number % size == 0)
        return f"{number // TIME_UNITS[unit]} {unit}"
    if like == "ether" and number:
        unit = "ether" if number >= 10**14 else "gwei" if number >= 10**8 else "wei"
        whole, rest = divmod(number, ETHER_UNITS[unit])
        decimals = str(ETHER_UNITS[unit] + rest)[1:].rstrip("0")
        return f"{whole}.{decimals} {unit}" if decimals else f"{whole} {unit}"
    return str(number)
