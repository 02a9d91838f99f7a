"""Entries as rows of the index, and back."""

from __future__ import annotations

import json
import re
import sqlite3
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from ondac_tui.audit.entry import Entry, Evidence, Kind, Outcome, Party, Reply
from ondac_tui.policy.request import Cause
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.values import Address
from ondac_tui.printable import printable

# The entries that one tally spans. It holds their earliest and latest time: a clock can go backwards.
STRETCH = 1024
_ABSENT = 2**32 - 1
_ZEROS = re.compile(rb"\0{1,255}")
_RUN = re.compile(rb"\0.", re.DOTALL)


def fold(text: str) -> str:
    """The form in which names and free text are compared."""
    return unicodedata.normalize("NFKC", printable(text)).casefold()


def squeeze(raw: bytes) -> bytes:
    """Call data is mostly zeros: a run becomes a zero and its length. The rest can still be searched."""
    return _ZEROS.sub(lambda run: bytes((0, len(run[0]))), raw)


def _expand(squeezed: bytes) -> bytes:
    return _RUN.sub(lambda run: bytes(run[0][1]), squeezed)


def insert_entries(connection: sqlite3.Connection, entries: Sequence[Entry], first_number: int) -> None:
    outcomes = {each: _outcome_id(connection, each) for each in dict.fromkeys(e.outcome for e in entries)}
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
                squeeze(entry.data),
                squeeze(entry.request),
                _dump_replies(entry.replies),
            )
            for number, entry in enumerate(entries, first_number)
        ),
    )
    recount(connection, first_number)


def recount(connection: sqlite3.Connection, first_number: int) -> None:
    """Make the tallies fit the entries, from this one on."""
    stretch = first_number // STRETCH
    connection.execute("DELETE FROM tallies WHERE stretch >= ?", (stretch,))
    connection.execute(
        f"""INSERT INTO tallies SELECT number / {STRETCH}, outcome, count(*), min(time), max(time)
        FROM entries NOT INDEXED WHERE number >= ? GROUP BY 1, 2""",
        (stretch * STRETCH,),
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
        data=_expand(row.data),
        request=_expand(row.request),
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


def _dump_replies(replies: tuple[Reply, ...]) -> bytes:
    """Each field of each reply, after its length."""
    fields = (field for to, data, output in replies for field in (bytes(to) if to else None, data, output))
    return squeeze(b"".join(_ABSENT.to_bytes(4) if f is None else len(f).to_bytes(4) + f for f in fields))


def _load_replies(squeezed: bytes) -> tuple[Reply, ...]:
    raw, position = _expand(squeezed), 0
    fields: list[bytes | None] = []
    while position < len(raw):
        length, position = int.from_bytes(raw[position : position + 4]), position + 4
        fields.append(None if length == _ABSENT else raw[position : position + length])
        position += len(fields[-1] or b"")
    return tuple(
        Reply(Address.from_bytes(to) if to else None, data or b"", output)
        for to, data, output in zip(fields[::3], fields[1::3], fields[2::3], strict=True)
    )
