"""The rows of the audit table, loaded a page at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from textual.content import Content

from ondac_tui.ui.text import BAD, GOOD, MUTED, WARN, join, safe, when
from ondac_tui.ui.widgets.rows import Cell, Sort
from ondac_tui.ui.widgets.table import Column
from ondac_tui.workspace.audit import Entry, Evidence, Kind, Selection

PAGE = 100
_KEPT_PAGES = 40
_MARKS = {Kind.DENIED: ("✗", BAD), Kind.PERMITTED: ("✓", GOOD), Kind.CHANGE: ("±", WARN)}
# The most of a call's arguments that any table has room for.
_SHOWN_ARGUMENTS = 200

_NARROW, _WIDE = 110, 160
# An argument's name, unless it is inside a string.
_NAME = re.compile(r'("(?:\\.|[^"\\])*"?)|(?:^|(?<=, ))[\w.]+: ')

Pages = dict[int, list[Entry]]


def is_narrow(width: int) -> bool:
    return width < _NARROW


def columns(width: int, *, changes_only: bool) -> list[Column]:
    """Below the widest screens, the outcome's word and the year give way to the call's arguments."""
    wide = width >= _WIDE
    return [
        Column("Outcome", 11) if wide else Column("", 1),
        Column("Time (UTC)", 16 if wide else 11),
        *(
            (Column("Signed by"), Column("Change", weight=3))
            if changes_only
            else (
                Column("Who", 16 if wide else 12),
                Column("Call", weight=4 if is_narrow(width) else 7),
                Column("Why", weight=5),
            )
        ),
    ]


def mark(kind: Kind, *, worded: bool = True) -> Content:
    sign, colour = _MARKS[kind]
    return safe(f"{sign} {kind}" if worded else sign, colour)


def pages_around(selection: Selection, row: int) -> Pages:
    """Blocks. Enough to fill a screen around a row."""
    numbers = {max(0, row - PAGE // 2) // PAGE, row // PAGE, (row + PAGE // 2) // PAGE}
    return {number: selection.page(number * PAGE, PAGE) for number in sorted(numbers)}


class AuditRows:
    """`missing` is told of a page that should be loaded, and `searched` of each new filter text."""

    sortable: Sequence[int] = ()

    def __init__(self, missing: Callable[[int], None], searched: Callable[[], None]) -> None:
        self.selection: Selection | None = None
        self.query = ""
        self.width = _WIDE
        self.show_hex = False
        self._pages: Pages = {}
        self._missing = missing
        self._searched = searched

    def adopt(self, selection: Selection, pages: Pages) -> None:
        self.selection, self._pages = selection, pages

    def add_page(self, number: int, entries: list[Entry]) -> None:
        self._pages[number] = entries
        if len(self._pages) > _KEPT_PAGES:
            del self._pages[max(self._pages, key=lambda other: abs(other - number))]

    def arrange(self, query: str, sort: Sort | None) -> None:
        if query != self.query:
            self.query = query
            self._searched()

    def __len__(self) -> int:
        return self.selection.count if self.selection else 0

    def item(self, index: int) -> Entry | None:
        number, row = divmod(index, PAGE)
        page = self._pages.get(number)
        if page is None:
            self._pages[number] = page = []
            self._missing(number)
        return page[row] if row < len(page) else None

    def cells(self, index: int) -> Sequence[Cell] | None:
        entry = self.item(index)
        if entry is None:
            return None
        time, wide = when(entry.time), self.width >= _WIDE
        who = ", ".join(party.address.short for party in entry.parties) if self.show_hex else entry.who
        return (
            mark(entry.kind, worded=wide),
            safe(time[:16] if wide else time[5:16], MUTED),
            who,
            self._call(entry),
            _why(entry),
        )

    def _call(self, entry: Entry) -> Content:
        outcome = entry.outcome
        if outcome.target is None:
            return safe(outcome.reason)
        if self.show_hex:
            return safe(f"{outcome.target.short} 0x{outcome.selector.hex()}")
        name = f"{outcome.target_name or outcome.target.short}.{outcome.function}"
        if is_narrow(self.width):
            return safe(name)
        arguments = entry.arguments[:_SHOWN_ARGUMENTS]
        return join(
            safe(name), "  ", safe(arguments if self.width >= _WIDE else _NAME.sub(r"\1", arguments), MUTED)
        )


def _why(entry: Entry) -> Content:
    outcome = entry.outcome
    if outcome.target is None:
        return safe("administration", MUTED)
    if entry.kind is Kind.PERMITTED:
        return safe("then reverted", WARN) if outcome.reverted else safe(outcome.policy, MUTED)
    inferred = "inferred: " if outcome.evidence is Evidence.INFERRED else ""
    return join((inferred, WARN), safe(outcome.clause or outcome.reason))
