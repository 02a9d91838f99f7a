"""The entries that match a filter, read a page at a time however many there are."""

from __future__ import annotations

import json
import sqlite3
from array import array
from collections.abc import Iterator

from ondac_tui.audit.entry import Entry, Filter
from ondac_tui.audit.query import Query, prepare
from ondac_tui.audit.rows import load_entries
from ondac_tui.audit.store import Store, Version, version_of
from ondac_tui.errors import OndacError

_EXPORT_PAGE = 2000
_SEARCH_STEP = 100_000


class Selection:
    """The matches at one moment. Row 0 is the newest.

    Given an `earlier` selection with the same filter, only what was indexed since is searched.
    """

    def __init__(
        self, store: Store, wanted: Filter, earlier: Selection | None = None, *, after: int = 0
    ) -> None:
        self.store = store
        self.filter = wanted
        self._after = after
        # Free text is too slow to search again for each page, so its matches are kept, oldest first.
        self._numbers: array[int] = array("I")
        with store.database.reading() as connection:
            self.version: Version = version_of(connection)
            self.query: Query = prepare(connection, wanted)
            start, self.count = after + 1, 0
            if earlier and (earlier.filter, earlier._after) == (wanted, after) and self.extends(earlier):
                start, self.count = max(after, earlier.version.entries) + 1, earlier.count
                self._numbers.extend(earlier._numbers)
            self.count += self._count_from(connection, start)
        # Rows whose entry is known, so that a page is found from the nearest of them.
        self._anchors: dict[int, int] = {-1: self.version.entries + 1, self.count: after}

    def extends(self, earlier: Selection) -> bool:
        return self.version.extends(earlier.version)

    def page(self, row: int, size: int) -> list[Entry]:
        """Newest first. Empty once the chain has taken entries back: select again."""
        size = min(size, self.count - row)
        if row < 0 or size <= 0:
            return []
        with self.store.database.reading() as connection:
            if not version_of(connection).extends(self.version):
                return []
            return load_entries(connection, self._numbers_at(connection, row, size))[::-1]

    def oldest_first(self, limit: int | None = None) -> Iterator[Entry]:
        """Every match, or the newest `limit` of them."""
        end = self.count if limit is None else min(limit, self.count)
        while end > 0:
            start = max(0, end - _EXPORT_PAGE)
            page = self.page(start, end - start)
            if not page:
                raise OndacError(
                    "The chain was reorganised, or the index rebuilt, while it was being read.", "Try again."
                )
            yield from reversed(page)
            end = start

    def _count_from(self, connection: sqlite3.Connection, start: int) -> int:
        query, end = self.query, self.version.entries
        if self.filter.words:
            before = len(self._numbers)
            for low in range(start, end + 1, _SEARCH_STEP):
                found = query.run(connection, "json_group_array(number)", low, low + _SEARCH_STEP - 1)
                self._numbers.extend(sorted(json.loads(found.fetchone()[0])))
            return len(self._numbers) - before
        if query.matches_all:
            return max(0, end - start + 1)
        if start == 1 and query.tallied is not None:
            return query.tally(connection, "NULL", end).total()
        return int(query.run(connection, "count(*)", start, end).fetchone()[0])

    def _numbers_at(self, connection: sqlite3.Connection, row: int, size: int) -> list[int]:
        last = row + size - 1
        if self.filter.words:
            return list(self._numbers[self.count - 1 - last : self.count - row])
        if self.query.matches_all:
            return list(range(self.version.entries - last, self.version.entries - row + 1))
        anchors = self._anchors.copy()
        above = max(known for known in anchors if known < row)
        below = min(known for known in anchors if known > last)
        skip, order = min((row - above - 1, "DESC"), (below - last - 1, "ASC"))
        tail = f"ORDER BY number {order} LIMIT {size} OFFSET {skip}"
        rows = self.query.run(connection, "number", anchors[below] + 1, anchors[above] - 1, tail)
        numbers = sorted(number for (number,) in rows)
        self._anchors.update({row: numbers[-1], last: numbers[0]})
        return numbers
