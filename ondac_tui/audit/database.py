"""The index's SQLite file: its schema and version, and connections that any thread may borrow."""

from __future__ import annotations

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ondac_tui.errors import OndacError

FORMAT = 1
_BUSY_SECONDS = 30.0
_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_NOTADB")

# Outcomes and parties repeat, so entries name them by number. A filter is then a few small look-ups in
# `tags`, and a walk along an index that holds every column it needs. `tallies` sums up each stretch of
# entries, so that most counts need no walk at all.
_SCHEMA = """
CREATE TABLE settings (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO settings VALUES ('identity', random());
CREATE TABLE outcomes (id INTEGER PRIMARY KEY, words TEXT, body TEXT UNIQUE);
CREATE TABLE parties (id INTEGER PRIMARY KEY, words TEXT, body TEXT UNIQUE);
CREATE TABLE tags (field TEXT, value TEXT, id INTEGER, PRIMARY KEY (field, value, id)) WITHOUT ROWID;
CREATE TABLE entries (
    number INTEGER PRIMARY KEY, outcome INTEGER, party INTEGER, time INTEGER, folded TEXT, arguments TEXT,
    tx BLOB, block INTEGER, serial INTEGER, key BLOB, value BLOB, data BLOB, request BLOB, replies BLOB
);
CREATE INDEX by_outcome ON entries (outcome, number, time);
CREATE INDEX by_party ON entries (party, number, outcome, time);
CREATE TABLE tallies (
    stretch INTEGER, outcome INTEGER, entries INTEGER, earliest INTEGER, latest INTEGER,
    PRIMARY KEY (stretch, outcome)
) WITHOUT ROWID;
CREATE TABLE logs (block INTEGER, body TEXT);
CREATE INDEX by_block ON logs (block);
CREATE TABLE marks (block INTEGER PRIMARY KEY, hash TEXT, entries INTEGER);
CREATE TABLE coverage (first INTEGER PRIMARY KEY, last INTEGER, source TEXT);
CREATE TABLE rewinds (id INTEGER PRIMARY KEY, entries INTEGER)
"""


class IndexDamagedError(OndacError):
    """The file was unreadable and has been removed."""


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._idle: list[sqlite3.Connection] = []
        self._inode: int | None = None
        self._closed = False
        try:
            with self.reading():
                pass
        except IndexDamagedError:
            with self.reading():
                pass

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """One consistent view, whatever another process writes meanwhile."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._drop_idle()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        try:
            connection, inode = self._borrow()
            try:
                with connection:
                    connection.execute(begin)
                    yield connection
            finally:
                self._give_back(connection, inode)
        except (sqlite3.Error, OSError) as error:
            if getattr(error, "sqlite_errorname", "").startswith(_DAMAGED):
                self._remove()
                raise IndexDamagedError(
                    "The audit index was damaged, and has been removed.", "It is built again from the chain."
                ) from error
            raise OndacError(
                f"The audit index {self.path} cannot be used: {error}.",
                "Check the disk's free space and the folder's permissions. The file can safely be deleted.",
            ) from error

    def _borrow(self) -> tuple[sqlite3.Connection, int | None]:
        with self._lock:
            # The index may be deleted at any time, also while it is open.
            if self._inode != self._current_inode():
                self._drop_idle()
            connection = self._idle.pop() if self._idle else self._connect()
            self._inode = self._current_inode()
            return connection, self._inode

    def _give_back(self, connection: sqlite3.Connection, inode: int | None) -> None:
        with self._lock:
            if self._closed or inode != self._inode:
                connection.close()
            else:
                self._idle.append(connection)

    def _current_inode(self) -> int | None:
        try:
            return self.path.stat().st_ino
        except FileNotFoundError:
            return None

    def _drop_idle(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _remove(self) -> None:
        with self._lock:
            self._drop_idle()
            self._inode = None
            self._unlink("", "-wal", "-shm")

    def _unlink(self, *suffixes: str) -> None:
        for suffix in suffixes:
            self.path.with_name(self.path.name + suffix).unlink(missing_ok=True)

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self.path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        try:
            found = _format_of(connection)
            if found > FORMAT:
                raise OndacError(
                    f"The audit index {self.path} has format {found}, but this version reads {FORMAT}.",
                    "Upgrade ondac-tui, or delete the file to have it built again.",
                )
            # A power cut may lose the last ranges, which are then read again; it cannot damage the file.
            connection.execute("PRAGMA synchronous = NORMAL")
            if found < FORMAT:
                _create(connection)
        except (sqlite3.Error, OndacError):
            connection.close()
            raise
        return connection


def _format_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _create(connection: sqlite3.Connection) -> None:
    # SQLite does not wait for the lock when it changes the journal mode.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        if _format_of(connection) < FORMAT:
            for statement in _SCHEMA.split(";"):
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {FORMAT}")
