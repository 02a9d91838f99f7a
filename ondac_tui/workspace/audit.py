"""The audit trail of an open context. Every method but `close` blocks, and any thread may call it."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ondac_tui import storage
from ondac_tui.audit.coverage import blind_spots, describe_sources
from ondac_tui.audit.database import IndexDamagedError
from ondac_tui.audit.detail import Detail, detail_of
from ondac_tui.audit.entry import Entry, Evidence, Filter, Kind
from ondac_tui.audit.export import csv_lines, entry_json, json_lines
from ondac_tui.audit.indexer import Indexer, Indexing
from ondac_tui.audit.past import PastClause, meters_then, request_of
from ondac_tui.audit.selection import Selection
from ondac_tui.audit.statistics import Statistics, statistics
from ondac_tui.audit.store import Store, Version
from ondac_tui.audit.timeline import Timeline
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.policy.request import Request, World
from ondac_tui.workspace.progress import Progress, Step, silent

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace

__all__ = [
    "AuditTrail",
    "Detail",
    "Entry",
    "Evidence",
    "Filter",
    "Kind",
    "PastClause",
    "RecordedRequest",
    "Selection",
    "Statistics",
    "Status",
    "Version",
    "csv_lines",
    "entry_json",
    "json_lines",
    "request_of",
]

_DENIALS = Filter(frozenset({Kind.DENIED}))
_REQUESTS = Filter(frozenset({Kind.DENIED, Kind.PERMITTED}))
_FEW_BLOCKS = 100
_EXPORT_REPORTS = 5000


@dataclass(frozen=True, slots=True)
class Status:
    version: Version
    # The last block that has been read.
    block: int | None
    # Denials since the trail was last looked at.
    unread: int
    # What the node offers, once it has been asked; and what the index cannot show.
    sources: str
    blind_spots: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class RecordedRequest:
    request: Request
    permitted: bool
    entry: Entry


class AuditTrail:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._store = Store(workspace.folder / "audit.sqlite")
        self._closing = threading.Event()
        self._indexer = Indexer(workspace.rpc, workspace.address, self._store, self._closing)
        self._indexing = threading.Lock()
        # Details have their own, so that they need not wait for the indexer.
        self._timeline = Timeline(self._store)
        self._explaining = threading.Lock()

    def sync(self, progress: Progress = silent) -> Status:
        """Bring the index up to the chain's head. What was read before a fault is kept."""

        def report(indexing: Indexing) -> None:
            text = "Waiting for the node's rate limit" if indexing.pause else "Indexing blocks"
            if indexing.pause or indexing.done or indexing.total > _FEW_BLOCKS:
                progress(Step(text, indexing.done, indexing.total))

        with self._indexing:
            try:
                self._indexer.sync(report)
            except IndexDamagedError:
                self._indexer.sync(report)
            if self._store.seen() is None:
                # What happened before the first look is history, not news.
                self._store.mark_seen(self._store.version().entries)
        return self.status()

    def status(self) -> Status:
        """Of the index as it is; the node is not asked."""
        version, tip, seen = self._store.version(), self._store.tip(), self._store.seen()
        return Status(
            version,
            tip.block if tip else None,
            0 if seen is None else Selection(self._store, _DENIALS, after=seen).count,
            describe_sources(self._indexer.source) if self._indexer.source else "",
            tuple(blind_spots(self._store.coverage())),
        )

    def forget(self) -> None:
        """Empty the index, so that the next `sync` reads the chain again from the context's creation."""
        self._store.rewind(-1)

    def mark_seen(self, version: Version) -> None:
        if self._store.seen() is not None:
            self._store.mark_seen(self._store.surviving(version))

    def select(self, wanted: Filter, earlier: Selection | None = None) -> Selection:
        return Selection(self._store, wanted, earlier)

    def select_since(self, wanted: Filter, version: Version) -> tuple[Selection, int]:
        """The matches that came after `version`, and how many of its entries the chain has taken back."""
        surviving = self._store.surviving(version)
        return Selection(self._store, wanted, after=surviving), version.entries - surviving

    def statistics(self, wanted: Filter, *, bars: int = 30, top: int = 5) -> Statistics:
        return statistics(self._store, wanted, bars=bars, top=top)

    def detail(self, entry: Entry, *, named: bool = True) -> Detail:
        with self._explaining:
            return detail_of(entry, self._timeline_of(entry), self._workspace.snapshot.chain_id, named=named)

    def world_of(self, entry: Entry, context: Context) -> World:
        """For a case: the entry's time, meters and view replies; what it does not record is read now."""
        with self._explaining:
            timeline = self._timeline_of(entry)
            meters = meters_then(entry, timeline.ledger_at(entry.serial)) if entry.serial else {}
        views = {(reply.contract, reply.data): reply.output for reply in entry.replies}
        now = self._workspace.previews.fetching_world(context)
        return ContextWorld(
            context,
            {"time": entry.time, "block": entry.block, "chain": self._workspace.snapshot.chain_id},
            lambda meter, subject: meters[meter] if meter in meters else now.used(meter, subject),
            lambda contract, data: (
                views[contract, data] if (contract, data) in views else now.view(contract, data)
            ),
        )

    def _timeline_of(self, entry: Entry) -> Timeline:
        if not self._timeline.load(self._store.tip()) or self._store.entry(entry.number) != entry:
            raise OndacError("The chain was reorganised, and this entry is no longer on it.")
        return self._timeline

    def recorded_requests(self, limit: int = 1000) -> list[RecordedRequest]:
        """The distinct ones among the newest `limit` requests in the index, newest first."""
        distinct: dict[object, RecordedRequest] = {}
        for entry in self.select(_REQUESTS).page(0, limit):
            asked = (entry.subject, entry.outcome.target, entry.data, entry.value, entry.request, entry.kind)
            if asked not in distinct:
                distinct[asked] = RecordedRequest(request_of(entry), entry.kind is Kind.PERMITTED, entry)
        return list(distinct.values())

    def export(self, selection: Selection, path: Path, progress: Progress = silent) -> None:
        """CSV if the name ends in `.csv`, else JSON lines. Oldest first."""

        def entries() -> Iterator[Entry]:
            for done, entry in enumerate(selection.oldest_first()):
                if done % _EXPORT_REPORTS == 0:
                    progress(Step("Exporting", done, selection.count))
                yield entry

        # Without a byte-order mark, Excel reads the file in the system's code page.
        is_csv = path.suffix.lower() == ".csv"
        lines = chain(["\ufeff"], csv_lines(entries())) if is_csv else json_lines(entries())
        storage.write_atomically(path, (line.encode() for line in lines))

    def close(self) -> None:
        """A `sync` on another thread stops at its next request."""
        self._closing.set()
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
