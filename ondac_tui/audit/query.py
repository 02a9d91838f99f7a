"""A filter as SQL. The user's text reaches SQLite only as bound values."""

from __future__ import annotations

import re
import sqlite3
from collections import Counter
from typing import NamedTuple

from ondac_tui.audit.entry import LATEST, Filter, Kind
from ondac_tui.audit.rows import STRETCH, fold, squeeze


class Query(NamedTuple):
    # The table and the index to walk along, and the conditions but for those on `number`.
    table: str
    where: str
    values: tuple[str | int | bytes, ...]
    # No match lies outside these numbers.
    low: int
    high: int
    # The condition on `outcome` alone, if the tallies know all that decides a match; and the period.
    tallied: str | None
    since: int
    until: int

    @property
    def matches_all(self) -> bool:
        return self.where == "1"

    def run(
        self, connection: sqlite3.Connection, columns: str, low: int, high: int, tail: str = ""
    ) -> sqlite3.Cursor:
        return connection.execute(
            f"SELECT {columns} FROM {self.table} WHERE number BETWEEN ? AND ? AND {self.where} {tail}",
            (max(low, self.low), min(high, self.high), *self.values),
        )

    def tally(self, connection: sqlite3.Connection, group: str, end: int) -> Counter[int]:
        """The matches by `group`: an SQL term of `outcome`, or one that grows with `{time}`."""
        early, late, exact = (group.format(time=column) for column in ("earliest", "latest", "time"))
        counts: Counter[int] = Counter()
        walks = [(1, end)]
        if self.tallied is not None:
            overlaps = f"{self.tallied} AND latest >= {self.since} AND earliest <= {self.until}"
            split = f"""SELECT DISTINCT stretch FROM tallies WHERE {overlaps}
                AND (earliest < {self.since} OR latest > {self.until} OR {early} != {late})"""
            whole = f"SELECT {early}, sum(entries) FROM tallies WHERE {overlaps} AND stretch NOT IN ({split})"
            counts.update(dict(connection.execute(f"{whole} GROUP BY 1")))
            walks = [(n * STRETCH, (n + 1) * STRETCH - 1) for (n,) in connection.execute(split)]
        for low, high in walks:
            counts.update(dict(self.run(connection, f"{exact}, count(*)", low, high, "GROUP BY 1")))
        return counts


def prepare(connection: sqlite3.Connection, wanted: Filter) -> Query:
    conditions: list[str] = []
    values: list[str | int | bytes] = []
    index = "NOT INDEXED"
    low, high = 1, LATEST
    since, until = (max(-1, min(time, LATEST)) for time in (wanted.since or 0, _until(wanted)))

    outcomes = _outcomes(connection, wanted)
    of_outcome = "1" if outcomes is None else f"outcome IN ({_listed(outcomes)})"
    if outcomes is not None:
        index = "INDEXED BY by_outcome"
        conditions.append(of_outcome)
    if wanted.subject:
        index = "INDEXED BY by_party"
        conditions.append(f"party IN ({_listed(_tagged(connection, 'subject', wanted.subject))})")
    if wanted.since is not None or wanted.until is not None:
        conditions.append(f"time BETWEEN {since} AND {until}")
        first, last = connection.execute(
            "SELECT min(stretch), max(stretch) FROM tallies WHERE latest >= ? AND earliest <= ?",
            (since, until),
        ).fetchone()
        low, high = (1, 0) if first is None else (first * STRETCH, (last + 1) * STRETCH - 1)
    for word in wanted.words:
        # Words need the rows themselves, which are quickest to read in order.
        index = index if wanted.subject else "NOT INDEXED"
        conditions.append(_containing(connection, fold(word), values))

    tallied = None if wanted.subject or wanted.words else of_outcome
    where = " AND ".join(conditions) or "1"
    return Query(f"entries {index}", where, tuple(values), low, high, tallied, since, until)


def _until(wanted: Filter) -> int:
    return LATEST if wanted.until is None else wanted.until


def _outcomes(connection: sqlite3.Connection, wanted: Filter) -> set[int] | None:
    fields = (("target", wanted.target), ("function", wanted.function), ("policy", wanted.policy))
    sets = [_tagged(connection, field, value) for field, value in fields if value]
    if wanted.kinds and wanted.kinds != set(Kind):
        sets.append({each for kind in wanted.kinds for each in _tagged(connection, "kind", kind)})
    return set.intersection(*sets) if sets else None


def _tagged(connection: sqlite3.Connection, field: str, value: str) -> set[int]:
    rows = connection.execute("SELECT id FROM tags WHERE field = ? AND value = ?", (field, fold(value)))
    return {each for (each,) in rows}


def _containing(connection: sqlite3.Connection, word: str, values: list[str | int | bytes]) -> str:
    choices = []
    for column, table in (("outcome", "outcomes"), ("party", "parties")):
        rows = connection.execute(f"SELECT id FROM {table} WHERE instr(words, ?)", (word,))
        if found := {each for (each,) in rows}:
            choices.append(f"+{column} IN ({_listed(found)})")
    choices.append(r"coalesce(folded, arguments) LIKE ? ESCAPE '\'")
    values.append("%" + re.sub(r"[%_\\]", r"\\\g<0>", word) + "%")
    if re.fullmatch(r"0x[0-9a-f]{4,64}", word):
        choices.append("tx BETWEEN ? AND ?")
        values += [bytes.fromhex(word[2:].ljust(64, digit)) for digit in "0f"]
    if re.fullmatch(r"0x[0-9a-f]{40}", word):
        # Arguments show an address by its name, or shortened.
        choices.append("key = ? OR instr(data, ?)")
        address = bytes.fromhex(word[2:])
        values += [address, squeeze(address.strip(b"\0")) or address]
    return f"({' OR '.join(choices)})"


def _listed(ids: set[int]) -> str:
    return ",".join(map(str, sorted(ids)))
