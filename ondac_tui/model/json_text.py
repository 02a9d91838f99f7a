"""JSON, read without the quiet losses of the standard reader: rounded numbers and repeated keys."""

from __future__ import annotations

import json
from decimal import Decimal, InvalidOperation
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model.decoding import look_alike_hint
from ondac_tui.policy.diagnostics import quoted

_MOST_DIGITS = 100


class JsonError(OndacError):
    def __init__(self, cause: str, remedy: str = "", line: int = 1, column: int | None = None) -> None:
        super().__init__(cause, remedy)
        self.line = line
        self.column = column


def parse_json(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        hint = look_alike_hint(text[error.pos : error.pos + 1])
        if text.startswith(("//", "/*", "#", "```"), error.pos):
            hint = "Remove the comment or the Markdown fence."
        elif text[: error.pos].rstrip().endswith(",") and text.startswith(("]", "}"), error.pos):
            hint = "Remove the comma before the bracket."
        cause = f"This is not valid JSON: {error.msg[0].lower()}{error.msg[1:].removesuffix(' at')}."
        raise JsonError(cause, hint, error.lineno, error.colno) from None
    except RecursionError:
        raise JsonError("The JSON is nested too deeply.") from None
    except (ValueError, InvalidOperation):
        raise JsonError("A number in the JSON has too many digits.") from None


def _exact_number(text: str) -> int | float:
    """`1e30` is a whole number, and stays exact."""
    number = Decimal(text)
    if number.adjusted() < _MOST_DIGITS and number == number.to_integral_value():
        return int(number)
    return float(number)


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in pairs:
        if key in members:
            raise JsonError(f"The key {quoted(key)} is given twice.", "Keep one.")
        members[key] = value
    return members


_DECODER = json.JSONDecoder(parse_float=_exact_number, object_pairs_hook=_object)
