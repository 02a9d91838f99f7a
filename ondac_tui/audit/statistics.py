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
        count, earliest, latest = query.run(connection, "count(*), min(time), max(time)", 1, end).fetchone()
        if not count:
            return Statistics()
        step = _bar_seconds(earliest, latest, bars)
        first = earliest // step
        counts = dict(query.run(connection, f"time / {step} - {first}, count(*)", 1, end, "GROUP BY 1"))
        return Statistics(
            count,
            first * step,
            step,
            tuple(counts.get(bar, 0) for bar in range(latest // step - first + 1)),
            _subjects(connection, query, end, top),
            _clauses(connection, query, end, top),
        )


def _bar_seconds(earliest: int, latest: int, bars: int) -> int:
    fitting = (step for step in _BAR_SECONDS if latest // step - earliest // step < bars)
    return next(fitting, ((latest - earliest) // max(1, bars - 1) // _DAY + 1) * _DAY)


def _subjects(
    connection: sqlite3.Connection, query: Query, end: int, top: int
) -> tuple[tuple[Party, int], ...]:
    if query.only_outcomes is not None:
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
    columns = "(SELECT body FROM outcomes WHERE id = outcome), count(*)"
    for body, count in query.run(connection, columns, 1, end, "GROUP BY outcome"):
        outcome = load_outcome(body)
        counts[outcome.policy, outcome.clause or outcome.reason] += count
    return tuple((*clause, count) for clause, count in counts.most_common(top))
