"""Cells that a spreadsheet neither runs nor rewrites, and signs that one has rewritten a cell."""

from __future__ import annotations

import re

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.values import Type

# A spreadsheet keeps this many digits of a number, and turns the rest into zeros.
_KEPT_DIGITS = 15

_FORMULA = r"\s*[=+\-@＝＋－＠#]|[\t\r\n]"
# Numbers, dates, times, percentages, amounts and bools, each of which is saved in another spelling.
_REWRITTEN = (
    r"(?:[$€£¥(]?[.,]?\d[\d\s.,:/%)-]*+(?:e[+-]?\d+|[ap]m)?|true|false"
    r"|(?:\d\d?[ -]?)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
    r"(?:[ -]?\d+|(?<=\d-...)))\Z"
)
_NEEDS_MARK = re.compile(rf"'*+(?:{_FORMULA}|{_REWRITTEN})", re.IGNORECASE)
_KEPT_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E[+-]\d+", re.IGNORECASE)
_ERROR_VALUE = re.compile(
    r"#(?:N/A|(?:NAME|NOM)\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG)!|#{3,})"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,'’\s]\d{3})+(?:[.,]\d+)?")
_LOCAL_DATE = re.compile(r"\d{1,4}([/.])\d\d?\1\d{1,4}(?: .*)?")
_UTF8_READ_AS_CP1252 = re.compile("[ÂÃ][\xa0-\xbf]|â€")
_AS_TEXT = "Format the column as text, enter it again from its source, and save."


def safe_cell(text: str) -> str:
    """An apostrophe in front keeps a cell as text. `unmarked` takes it off again."""
    return f"'{text}" if _NEEDS_MARK.match(text) and not _KEPT_NUMBER.fullmatch(text) else text


def unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _NEEDS_MARK.match(cell) else cell


def check_intact(cell: str, type: Type) -> None:
    """Refuse a cell whose first spelling is lost, or that means different things in different countries."""
    if _SCIENTIFIC.fullmatch(cell):
        meant = "an address" if type.element is Type.ADDRESS else "a long number or id"
        raise OndacError(
            f"{quoted(cell)} is what a spreadsheet leaves of {meant}: its digits are lost.", _AS_TEXT
        )
    if _ERROR_VALUE.fullmatch(cell) or cell.startswith("="):
        raise OndacError(
            f"{quoted(cell)} is a spreadsheet's formula or its error, not a value.",
            "Mend the cell, or put ' in front if this text is meant.",
        )
    if "\ufffd" in cell and '"' not in cell:
        raise OndacError(f"{quoted(cell)} lost a character when it was saved in another encoding.", _AS_TEXT)
    if type.element is Type.UINT and _GROUPED.fullmatch(cell):
        remedy = "Write digits alone" + (
            ", and a comma and a space between elements." if type.is_set else "."
        )
        raise OndacError(f"{quoted(cell)} may hold a thousands separator or a decimal mark.", remedy)
    if type.element is Type.UINT and _LOCAL_DATE.fullmatch(cell):
        raise OndacError(f"The date {quoted(cell)} can be read in several ways.", "Write it like 2027-01-31.")


def doubt(cell: str) -> str:
    """Why a cell that can be read may still not hold what its author meant; empty if there is no reason."""
    if cell.isdecimal() and len(cell) > _KEPT_DIGITS >= len(cell.rstrip("0")) >= _KEPT_DIGITS - 2:
        return f"{quoted(cell)} ends in zeros after {_KEPT_DIGITS} digits: a spreadsheet may have rounded it."
    if _UTF8_READ_AS_CP1252.search(cell):
        return f"{quoted(cell)} looks like UTF-8 that was opened in a Windows code page and saved again."
    if "\xa0" in cell:
        return f"{quoted(cell)} holds a no-break space, which no rule takes for a plain one."
    return ""
