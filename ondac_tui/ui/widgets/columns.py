"""Laying a table's cells out in a line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from textual.content import Content

from ondac_tui.ui.text import safe
from ondac_tui.ui.widgets.rows import Cell

_GAP = Content("  ")
_NARROWEST = 6


@dataclass(frozen=True)
class Column:
    title: str
    # None: it shares what the fixed columns leave, by weight. 0: hidden.
    width: int | None = None
    weight: int = 1
    right: bool = False


def column_widths(columns: Sequence[Column], room: int) -> list[int]:
    gaps = len(_GAP) * (sum(column.width != 0 for column in columns) - 1)
    spare = room - gaps - sum(column.width or 0 for column in columns)
    weights = sum(column.weight for column in columns if column.width is None)
    widths = []
    for column in columns:
        width = column.width
        if width is None:
            width = max(_NARROWEST, spare * column.weight // weights)
            spare, weights = spare - width, weights - column.weight
        widths.append(width)
    return widths


def lay_out(cells: Sequence[Cell], columns: Sequence[Column], widths: Sequence[int]) -> Content:
    fitted = []
    for cell, column, width in zip(cells, columns, widths, strict=False):
        if width:
            content = safe(cell[: width * 4]) if isinstance(cell, str) else cell.first_line
            if column.right and content.cell_length < width:
                content = content.pad_left(width - content.cell_length)
            fitted.append(content.truncate(width, ellipsis=True, pad=True))
    return _GAP.join(fitted)
