"""Entries as rows of the index, and back."""

from __future__ import annotations

import json
import sqlite3
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from ondac_tui.audit.entry import Entry, Evidence, Kind, Outcome, Party, Reply
from ondac_tui.policy.request import Cause
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.values import Address
from ondac_tui.printable import printable

# A node's clock can go backwards, so each run of this many entries records its earliest and latest time.
STRETCH = 1024


def fold(text: str) -> str:
    """The form in which names and free text are compared."""
    return unicodedata.normalize("NFKC", printable(text)).casefold()


def insert_entries(connection: sqlite3.Connection, entries: Sequence[Entry], first_number: int) -> None:
    counts = Counter(entry.outcome for entry in entries)
    outcomes = {outcome: _outcome_id(connection, outcome) for outcome in counts}
    parties = {each: _parties_id(connection, each) for each in dict.fromkeys(e.parties for e in entries)}
    connection.executemany(
        "INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            (
                number,
                outcomes[entry.outcome],
                parties[entry.parties],
                entry.time,
                # LIKE ignores the case of ASCII letters only.
                None if entry.arguments.isascii() else fold(entry.arguments),
                entry.arguments,
                entry.tx,
                entry.block,
                entry.serial,
                None if entry.key is None else b"" if entry.key == entry.subject else bytes(entry.key),
                entry.value.to_bytes(32).lstrip(b"\0"),
                entry.data,
                entry.request,
                _dump_replies(entry.replies),
            )
            for number, entry in enumerate(entries, first_number)
        ),
    )
    connection.executemany(
        "UPDATE outcomes SET entries = entries + ? WHERE id = ?",
        ((count, outcomes[outcome]) for outcome, count in counts.items()),
    )
    connection.execute(
        f"""INSERT OR REPLACE INTO stretches SELECT number / {STRETCH}, min(time), max(time)
        FROM entries WHERE number >= ? GROUP BY 1""",
        (first_number - first_number % STRETCH,),
    )


def load_entries(connection: sqlite3.Connection, numbers: Iterable[int]) -> list[Entry]:
    """The entries with these numbers, oldest first."""
    rows = connection.execute(
        """SELECT block, time, tx, outcomes.body, parties.body, serial, key, value, data, request, arguments,
            replies, number
        FROM entries JOIN outcomes ON outcomes.id = outcome JOIN parties ON parties.id = party
        WHERE number IN (SELECT value FROM json_each(?)) ORDER BY number""",
        (json.dumps(list(numbers)),),
    )
    return [_loaded(Entry(*row)) for row in rows]


def _loaded(row: Any) -> Entry:
    """From an entry whose fields are still as SQLite gave them."""
    parties = load_parties(row.parties)
    entry: Entry = row._replace(
        outcome=load_outcome(row.outcome),
        parties=parties,
        # An empty key stands for the subject's own.
        key=None if row.key is None else Address.from_bytes(row.key) if row.key else parties[0].address,
        value=int.from_bytes(row.value),
        replies=_load_replies(row.replies),
    )
    return entry


@lru_cache(maxsize=4096)
def load_outcome(body: str) -> Outcome:
    fields = dict(zip(Outcome._fields, json.loads(body), strict=True))
    fields.update(
        kind=Kind(fields["kind"]),
        evidence=Evidence(fields["evidence"]),
        target=None if fields["target"] is None else Address(int(fields["target"], 16)),
        selector=bytes.fromhex(fields["selector"]),
        cause=None if fields["cause"] is None else Cause(fields["cause"]),
        touches=tuple(map(tuple, fields["touches"])),
    )
    return Outcome(**fields)


@lru_cache(maxsize=4096)
def load_parties(body: str) -> tuple[Party, ...]:
    return tuple(Party(Address(int(address, 16)), name) for address, name in json.loads(body))


def _outcome_id(connection: sqlite3.Connection, outcome: Outcome) -> int:
    body = json.dumps(outcome, default=lambda value: value.hex if isinstance(value, Address) else value.hex())
    if found := connection.execute("SELECT id FROM outcomes WHERE body = ?", (body,)).fetchone():
        return int(found[0])
    tags = [
        ("kind", outcome.kind.value),
        ("target", outcome.target_name),
        ("target", outcome.target.hex if outcome.target else ""),
        ("function", outcome.function),
        ("function", f"0x{outcome.selector.hex()}" if outcome.selector else ""),
        ("function", parse_function(outcome.signature).canonical if outcome.signature else ""),
        ("policy", outcome.policy),
        *outcome.touches,
    ]
    inferred = outcome.evidence if outcome.evidence is Evidence.INFERRED else ""
    call = f"{outcome.target_label}.{outcome.function}"
    return _insert(connection, "outcomes", body, tags, outcome.reason, outcome.clause, call, inferred)


def _parties_id(connection: sqlite3.Connection, parties: tuple[Party, ...]) -> int:
    body = json.dumps([(party.address.hex, party.name) for party in parties])
    if found := connection.execute("SELECT id FROM parties WHERE body = ?", (body,)).fetchone():
        return int(found[0])
    tags = [("subject", value) for party in parties for value in (party.address.hex, party.name)]
    return _insert(connection, "parties", body, tags)


def _insert(
    connection: sqlite3.Connection, table: str, body: str, tags: list[tuple[str, str]], *texts: str
) -> int:
    # A function's canonical signature would make every entry match `address` and `uint256`.
    words = "\n".join(fold(text) for text in (*(value for _, value in tags if "(" not in value), *texts))
    row = connection.execute(f"INSERT INTO {table} (words, body) VALUES (?, ?)", (words, body)).lastrowid
    connection.executemany(
        "INSERT OR IGNORE INTO tags VALUES (?, ?, ?)",
        ((field, fold(value), row) for field, value in tags if value),
    )
    return row or 0


def _dump_replies(replies: tuple[Reply, ...]) -> str | None:
    if not replies:
        return None
    return json.dumps(
        [(to and to.hex, data.hex(), None if out is None else out.hex()) for to, data, out in replies]
    )


def _load_replies(body: str | None) -> tuple[Reply, ...]:
    return tuple(
        Reply(
            to and Address(int(to, 16)),
            bytes.fromhex(data),
            None if output is None else bytes.fromhex(output),
        )
        for to, data, output in (json.loads(body) if body else ())
    )
