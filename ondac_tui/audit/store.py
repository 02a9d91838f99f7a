"""What the indexer has read. Each range of blocks is stored whole or not at all, by one process only."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ondac_tui.audit.coverage import Coverage
from ondac_tui.audit.database import Database
from ondac_tui.audit.entry import Entry
from ondac_tui.audit.rows import insert_entries, load_entries, recount

# A reorganisation goes back to the newest mark that is still on the chain. Old marks are thinned out.
_RECENT_MARKS = 128
_OLD_MARK_SPACING = 1000


class Mark(NamedTuple):
    """The last block of a range that was read."""

    block: int
    hash: str


class Version(NamedTuple):
    """Differs whenever the index does. While `identity` and `rewinds` stay, entries are only added."""

    identity: int
    rewinds: int
    entries: int

    def extends(self, earlier: Version) -> bool:
        return self[:2] == earlier[:2]


def version_of(connection: sqlite3.Connection) -> Version:
    return Version(
        *connection.execute(
            """SELECT (SELECT value FROM settings WHERE name = 'identity'),
            (SELECT coalesce(max(id), 0) FROM rewinds), (SELECT coalesce(max(number), 0) FROM entries)"""
        ).fetchone()
    )


class Store:
    def __init__(self, path: Path) -> None:
        self.database = Database(path)

    def close(self) -> None:
        self.database.close()

    def version(self) -> Version:
        with self.database.reading() as connection:
            return version_of(connection)

    def surviving(self, earlier: Version) -> int:
        """How many of the entries that there were then have not been taken back since."""
        with self.database.reading() as connection:
            if version_of(connection).identity != earlier.identity:
                return 0
            rows = connection.execute("SELECT entries FROM rewinds WHERE id > ?", (earlier.rewinds,))
            return min([earlier.entries, *(int(entries) for (entries,) in rows)])

    def entry(self, number: int) -> Entry | None:
        with self.database.reading() as connection:
            return next(iter(load_entries(connection, [number])), None)

    def tip(self) -> Mark | None:
        with self.database.reading() as connection:
            return _tip(connection)

    def marks(self) -> list[Mark]:
        """Oldest first."""
        with self.database.reading() as connection:
            return [Mark(*row) for row in connection.execute("SELECT block, hash FROM marks ORDER BY block")]

    def coverage(self) -> list[Coverage]:
        with self.database.reading() as connection:
            return [Coverage(*row) for row in connection.execute("SELECT * FROM coverage ORDER BY first")]

    def logs_between(self, after: Mark | None, last: Mark) -> list[Mapping[str, Any]] | None:
        """The context's own events, as the node gave them. None if either mark is gone."""
        with self.database.reading() as connection:
            for mark in filter(None, (after, last)):
                if not connection.execute(
                    "SELECT 1 FROM marks WHERE block = ? AND hash = ?", mark
                ).fetchone():
                    return None
            rows = connection.execute(
                "SELECT body FROM logs WHERE block > ? AND block <= ? ORDER BY block, rowid",
                (after.block if after else -1, last.block),
            )
            return [json.loads(body) for (body,) in rows]

    def append(
        self,
        after: Mark | None,
        mark: Mark,
        coverage: Sequence[Coverage],
        entries: Sequence[Entry],
        logs: Sequence[Mapping[str, Any]] = (),
    ) -> bool:
        """Store the blocks that follow `after`. False if another process has moved the index meanwhile."""
        with self.database.writing() as connection:
            if _tip(connection) != after:
                return False
            count = version_of(connection).entries
            if entries:
                insert_entries(connection, entries, count + 1)
            connection.executemany(
                "INSERT INTO logs VALUES (?, ?)",
                ((int(log["blockNumber"], 16), json.dumps(log)) for log in logs),
            )
            for first, last, source in coverage:
                joined = connection.execute(
                    "UPDATE coverage SET last = ? WHERE last = ? AND source = ?", (last, first - 1, source)
                )
                if not joined.rowcount:
                    connection.execute("INSERT INTO coverage VALUES (?, ?, ?)", (first, last, source))
            connection.execute("INSERT INTO marks VALUES (?, ?, ?)", (*mark, count + len(entries)))
            _thin_marks(connection)
            return True

    def rewind(self, block: int) -> None:
        """Forget all that follows the last mark at or before `block`; everything, if there is none."""
        with self.database.writing() as connection:
            if not connection.execute("DELETE FROM marks WHERE block > ?", (block,)).rowcount:
                return
            kept = connection.execute("SELECT block, entries FROM marks ORDER BY block DESC").fetchone()
            block, count = kept or (-1, 0)
            if count:
                connection.execute("DELETE FROM entries WHERE number > ?", (count,))
                recount(connection, count)
            else:
                for table in ("entries", "outcomes", "parties", "tags", "tallies"):
                    connection.execute(f"DELETE FROM {table}")
            connection.execute("DELETE FROM logs WHERE block > ?", (block,))
            connection.execute("DELETE FROM coverage WHERE first > ?", (block,))
            connection.execute("UPDATE coverage SET last = ?1 WHERE last > ?1", (block,))
            connection.execute("UPDATE settings SET value = min(value, ?) WHERE name = 'seen'", (count,))
            connection.execute("INSERT INTO rewinds (entries) VALUES (?)", (count,))

    def seen(self) -> int | None:
        """The number of the newest entry that has been looked at; None before the first look."""
        with self.database.reading() as connection:
            row = connection.execute("SELECT value FROM settings WHERE name = 'seen'").fetchone()
            return int(row[0]) if row else None

    def mark_seen(self, number: int) -> None:
        with self.database.writing() as connection:
            number = min(number, version_of(connection).entries)
            connection.execute("INSERT OR REPLACE INTO settings VALUES ('seen', ?)", (number,))


def _tip(connection: sqlite3.Connection) -> Mark | None:
    row = connection.execute("SELECT block, hash FROM marks ORDER BY block DESC LIMIT 1").fetchone()
    return Mark(*row) if row else None


def _thin_marks(connection: sqlite3.Connection) -> None:
    """As a mark leaves the recent ones, keep it only if it is far from the one before."""
    pair = connection.execute(
        "SELECT block FROM marks ORDER BY block DESC LIMIT 2 OFFSET ?", (_RECENT_MARKS,)
    ).fetchall()
    if len(pair) == 2 and pair[0][0] - pair[1][0] < _OLD_MARK_SPACING:
        connection.execute("DELETE FROM marks WHERE block = ?", pair[0])
