"""Finds the table in a CSV text: its separator, its header under any title, and its rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from ondac_tui.model.problems import Problem, ProblemsError

_SEPARATORS = ",;\t|"
_MOST_ROWS_ABOVE_HEADER = 50
# Room for a set of many thousand addresses. The limit is the csv module's own, for the whole process.
csv.field_size_limit(max(csv.field_size_limit(), 2**26))


class Row(NamedTuple):
    # As a spreadsheet numbers it.
    number: int
    cells: list[str]


class Table(NamedTuple):
    above: list[Row]
    header: Row
    rows: list[Row]


def read_table(text: str, score: Callable[[list[str]], int]) -> Table | None:
    """The header is the first of the rows that `score` rates highest; None if it rates all of them 0."""
    text = text.removeprefix("\ufeff")
    separators = _SEPARATORS
    if hint := re.match(r'"?sep=(.)"?[ \t]*(?:\r\n|\r|\n)', text):
        text, separators = text[hint.end() :], hint[1]
    best = (0, 0, "")
    for separator in separators:
        with suppress(ProblemsError):
            for row in islice(_rows(text, separator), _MOST_ROWS_ABOVE_HEADER):
                best = max(best, (score(row.cells), row.number, separator), key=lambda each: each[0])
    rating, number, separator = best
    rows = list(_rows(text, separator or separators[0]))
    if not rating:
        return None
    index = next(index for index, row in enumerate(rows) if row.number == number)
    return Table(rows[:index], rows[index], rows[index + 1 :])


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Without the empty rows, and with each cell trimmed."""
    if separator in '"\r\n ':
        raise ProblemsError("The CSV file", [Problem("The `sep=` line names an impossible separator.", 1, 1)])
    lines = io.StringIO(_without_spaces_after_quotes(text, separator), newline="")
    number = 0
    try:
        for number, cells in enumerate(
            csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), 1
        ):
            trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            if any(trimmed):
                yield Row(number, trimmed)
    except csv.Error:
        message = (
            "A quoted cell is not closed, or has text after its closing quote. Double a quote inside a cell."
        )
        raise ProblemsError("The CSV file", [Problem(message, number + 1)]) from None


def _without_spaces_after_quotes(text: str, separator: str) -> str:
    """A strict reader is needed to notice an open quote, and would refuse `"a" ,b` too."""
    mark = re.escape(separator)
    quoted_cell = rf'((?:^|(?<=[{mark}\r\n])) *+"(?:[^"]|"")*+")[^\S{mark}\r\n]*+'
    return re.sub(quoted_cell, r"\1", text)
