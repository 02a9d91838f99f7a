"""A filter as SQL. The user's text reaches SQLite only as bound values."""

from __future__ import annotations

import re
import sqlite3
from typing import NamedTuple

from ondac_tui.audit.entry import Filter
from ondac_tui.audit.rows import STRETCH, fold

_LATEST = 2**63 - 1


class Query(NamedTuple):
    # The table and the index to walk along, and the conditions but for those on `number`.
    table: str
    where: str
    values: tuple[str | int | bytes, ...]
    # No match lies outside these numbers.
    low: int
    high: int
    # The outcomes that match, as SQL, if nothing else decides a match.
    only_outcomes: str | None

    def run(
        self, connection: sqlite3.Connection, columns: str, low: int, high: int, tail: str = ""
    ) -> sqlite3.Cursor:
        return connection.execute(
            f"SELECT {columns} FROM {self.table} WHERE number BETWEEN ? AND ? AND {self.where} {tail}",
            (max(low, self.low), min(high, self.high), *self.values),
        )


def prepare(connection: sqlite3.Connection, wanted: Filter) -> Query:
    conditions: list[str] = []
    values: list[str | int | bytes] = []
    index = "NOT INDEXED"
    low, high = 1, _LATEST

    outcomes = _outcomes(connection, wanted)
    if outcomes is not None:
        index = "INDEXED BY by_outcome"
        conditions.append(f"outcome IN ({_listed(outcomes)})")
    if wanted.subject:
        index = "INDEXED BY by_party"
        conditions.append(f"party IN ({_listed(_tagged(connection, 'subject', wanted.subject))})")
    if wanted.since is not None or wanted.until is not None:
        period = [
            min(wanted.since or 0, _LATEST),
            _LATEST if wanted.until is None else min(wanted.until, _LATEST),
        ]
        conditions.append("time BETWEEN ? AND ?")
        values += period
        first, last = connection.execute(
            "SELECT min(id), max(id) FROM stretches WHERE latest >= ? AND earliest <= ?", period
        ).fetchone()
        low, high = (1, 0) if first is None else (first * STRETCH, (last + 1) * STRETCH - 1)
    for word in wanted.words:
        # Words need the rows themselves, which are quickest to read in order.
        index = index if wanted.subject else "NOT INDEXED"
        conditions.append(_containing(connection, fold(word), values))

    only_outcomes = _listed(outcomes) if outcomes is not None and len(conditions) == 1 else None
    return Query(f"entries {index}", " AND ".join(conditions) or "1", tuple(values), low, high, only_outcomes)


def _outcomes(connection: sqlite3.Connection, wanted: Filter) -> set[int] | None:
    fields = (("target", wanted.target), ("function", wanted.function), ("policy", wanted.policy))
    sets = [_tagged(connection, field, value) for field, value in fields if value]
    if wanted.kinds:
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
        values += [bytes.fromhex(word[2:])] * 2
    return f"({' OR '.join(choices)})"


def _listed(ids: set[int]) -> str:
    return ",".join(map(str, sorted(ids)))
