"""Denials over time, and who and what is denied most."""

from __future__ import annotations

import sqlite3
from collections import Counter
from dataclasses import dataclass, replace

from ondac_tui.audit.entry import Filter, Kind, Party
from ondac_tui.audit.query import Query, prepare
from ondac_tui.audit.rows import load_outcome, load_parties
from ondac_tui.audit.store import Store, version_of
from ondac_tui.policy.values import Address

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_BAR_SECONDS = (1, 10, _MINUTE, 5 * _MINUTE, 15 * _MINUTE, _HOUR, 6 * _HOUR, _DAY, 7 * _DAY, 30 * _DAY)


@dataclass(frozen=True, slots=True)
class Statistics:
    denials: int = 0
    # `bars[i]` counts the denials in the `step` seconds from `start + i * step`.
    start: int = 0
    step: int = 1
    bars: tuple[int, ...] = ()
    subjects: tuple[tuple[Party, int], ...] = ()
    # A policy, its clause (or another cause's reason) and the count.
    clauses: tuple[tuple[str, str, int], ...] = ()


def statistics(store: Store, wanted: Filter, *, bars: int = 30, top: int = 5) -> Statistics:
    """Of the denials that match the filter, whichever outcomes it asks for."""
    with store.database.reading() as connection:
        query = prepare(connection, replace(wanted, kinds=frozenset({Kind.DENIED})))
        end = version_of(connection).entries
        earliest, latest = _period(connection, query, end)
        if earliest is None or latest is None:
            return Statistics()
        step = _bar_seconds(earliest, latest, bars)
        counts = query.tally(connection, f"{{time}} / {step}", end)
        if not counts:
            return Statistics()
        return Statistics(
            counts.total(),
            min(counts) * step,
            step,
            tuple(counts[bar] for bar in range(min(counts), max(counts) + 1)),
            _subjects(connection, query, end, top),
            _clauses(connection, query, end, top),
        )


def _period(connection: sqlite3.Connection, query: Query, end: int) -> tuple[int | None, int | None]:
    """No match lies outside it."""
    if query.tallied is None:
        found = query.run(connection, "min(time), max(time)", 1, end)
    else:
        found = connection.execute(
            f"""SELECT max(min(earliest), ?1), min(max(latest), ?2) FROM tallies
            WHERE {query.tallied} AND latest >= ?1 AND earliest <= ?2""",
            (query.since, query.until),
        )
    earliest, latest = found.fetchone()
    return earliest, latest


def _bar_seconds(earliest: int, latest: int, bars: int) -> int:
    fitting = (step for step in _BAR_SECONDS if latest // step - earliest // step < bars)
    return next(fitting, ((latest - earliest) // max(1, bars - 1) // _DAY + 1) * _DAY)


def _subjects(
    connection: sqlite3.Connection, query: Query, end: int, top: int
) -> tuple[tuple[Party, int], ...]:
    if query.tallied is not None:
        query = query._replace(table="entries INDEXED BY by_party")
    counts: Counter[Address] = Counter()
    newest: dict[Address, Party] = {}
    columns = "(SELECT body FROM parties WHERE id = party), count(*)"
    for body, count in query.run(connection, columns, 1, end, "GROUP BY party ORDER BY party"):
        # One subject may have had several names.
        for party in load_parties(body):
            counts[party.address] += count
            newest[party.address] = party
    return tuple((newest[address], count) for address, count in counts.most_common(top))


def _clauses(
    connection: sqlite3.Connection, query: Query, end: int, top: int
) -> tuple[tuple[str, str, int], ...]:
    counts: Counter[tuple[str, str]] = Counter()
    for number, count in query.tally(connection, "outcome", end).items():
        outcome = load_outcome(
            connection.execute("SELECT body FROM outcomes WHERE id = ?", (number,)).fetchone()[0]
        )
        counts[outcome.policy, outcome.clause or outcome.reason] += count
    return tuple((*clause, count) for clause, count in counts.most_common(top))
