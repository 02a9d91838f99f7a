"""Keeps the index and the listed entries fresh, off the UI thread."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ondac_tui.errors import OndacError
from ondac_tui.ui.audit.chart import BARS
from ondac_tui.ui.audit.rows import PAGE, AuditRows, Pages, pages_around
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.widgets.table import Table
from ondac_tui.workspace.audit import AuditTrail, Filter, Kind, Selection, Statistics, Status
from ondac_tui.workspace.audit_filter import parse_filter
from ondac_tui.workspace.progress import Progress, Step

T = TypeVar("T")

# New blocks wake the indexer; this is only for a reorganisation or another process that nothing announced.
_IDLE_SECONDS = 10.0
_FIRST_RETRY_SECONDS = 2.0
_LONGEST_RETRY_SECONDS = 60.0
_PROGRESS_SECONDS = 0.4
# The list is painted before the chart's count, which reads the whole index, competes with it.
_BEFORE_COUNTING_SECONDS = 0.15


class Feed:
    """Three loops: indexing, listing and counting. Each does the newest thing asked, never a backlog."""

    def __init__(self, pane: Pane, table: Table, changed: Callable[[], None]) -> None:
        self.rows = AuditRows(self._load_page, self._searched)
        self.kinds = frozenset({Kind.DENIED})
        self.following = True
        self.trail: AuditTrail | None = None
        self.status: Status | None = None
        self.statistics: Statistics | None = None
        self.wants_statistics = False
        # The indexer's progress, once it has been at work for long enough to be worth showing.
        self.step: Step | None = None
        self.is_listing = False
        # By what failed: the indexer, the index, or the filter's text.
        self.faults: dict[str, OndacError] = {}
        self._pane, self._table, self._changed = pane, table, changed
        self._filter = Filter()
        self._head = ""
        self._latest_step: Step | None = None
        self._index_due, self._list_due, self._count_due = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._counted: object = None

    def start(self) -> None:
        for loop in (self._keep_indexing, self._keep_listing, self._keep_counting):
            self._spawn(loop)

    def close(self) -> None:
        if self.trail:
            self.trail.close()

    def heard(self, head: str) -> None:
        """The chain's head, or an empty string while the node is out of reach."""
        if head != self._head:
            self._head = head
            self._index_due.set()

    def relist(self) -> None:
        self._list_due.set()

    def recount(self) -> None:
        self._count_due.set()

    async def run(self, work: Callable[[], T]) -> T:
        return await self._pane.shell.jobs.run("Reading the audit trail", lambda _: work(), quiet=True)

    def _spawn(self, work: Callable[[], Coroutine[Any, Any, Any]]) -> None:
        self._pane.run_worker(work, group="feed")

    async def _attempt(self, name: str, work: Callable[[], Awaitable[None]]) -> bool:
        """A fault stays in view until the same work succeeds."""
        try:
            await work()
            self.faults.pop(name, None)
        except OndacError as error:
            self.faults[name] = error
        self._changed()
        return name not in self.faults

    async def _keep_indexing(self) -> None:
        retry = _FIRST_RETRY_SECONDS
        while True:
            self._index_due.clear()
            succeeded = await self._attempt("indexer", self._index)
            self.relist()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._index_due.wait(), _IDLE_SECONDS if succeeded else retry)
            retry = _FIRST_RETRY_SECONDS if succeeded else min(2 * retry, _LONGEST_RETRY_SECONDS)

    async def _index(self) -> None:
        if self.trail is None:
            self.trail = await self.run(partial(AuditTrail, self._pane.workspace))
            self.relist()
        timer = self._pane.set_interval(_PROGRESS_SECONDS, self._show_progress)
        try:
            await self._pane.shell.jobs.run("Indexing", partial(self._sync, self.trail), quiet=True)
        finally:
            timer.stop()
            self.step = self._latest_step = None

    def _sync(self, trail: AuditTrail, progress: Progress) -> None:
        def note(step: Step) -> None:
            self._latest_step = step
            progress(step)

        trail.sync(note)

    def _show_progress(self) -> None:
        if self.step != self._latest_step:
            self.step = self._latest_step
            self.relist()

    def _searched(self) -> None:
        try:
            self._filter = parse_filter(self.rows.query, self._pane.snapshot)
            self.faults.pop("filter", None)
        except OndacError as error:
            self.faults["filter"] = error
        self.relist()

    async def _keep_listing(self) -> None:
        while await self._list_due.wait():
            self._list_due.clear()
            await self._attempt("index", self._list)
            self.recount()

    async def _list(self) -> None:
        trail, shown = self.trail, self.rows.selection
        if trail is None:
            return
        wanted = self._filter if self._filter.kinds else replace(self._filter, kinds=self.kinds)
        is_new = shown is None or shown.filter != wanted
        if is_new:
            self.is_listing = True
            self._changed()
        try:
            work = partial(self._select, trail, wanted, self._table.cursor, visible=self._pane.is_current)
            self.status, selection, pages = await self.run(work)
        finally:
            self.is_listing = False
        if selection is None:
            return
        self.rows.adopt(selection, pages)
        added = selection.count - shown.count if shown and selection.extends(shown) else 0
        # The top row follows the newest entry, unless its detail is being read; any other stays on its own.
        is_read = self._pane.has_focus_within and not self._table.has_focus
        row = 0 if is_new or not (self._table.cursor or is_read) else self._table.cursor + added
        self._table.cursor = row
        self._table.reload()
        self._table.move_to(row)

    def _select(
        self, trail: AuditTrail, wanted: Filter, cursor: int, *, visible: bool
    ) -> tuple[Status, Selection | None, Pages]:
        """In a thread. No selection: the one that is shown stays."""
        status, shown = trail.status(), self.rows.selection
        if visible and self.following and status.unread:
            trail.mark_seen(status.version)
            status = replace(status, unread=0)
        if shown and shown.filter == wanted and status.version.extends(shown.version):
            if status.version == shown.version or not self.following:
                return status, None, {}
            selection = trail.select(wanted, shown)
            return (
                status,
                selection,
                pages_around(selection, cursor and cursor + selection.count - shown.count),
            )
        selection = trail.select(wanted)
        return status, selection, pages_around(selection, 0)

    def _load_page(self, number: int) -> None:
        async def load() -> None:
            selection = self.rows.selection
            if selection is None:
                return
            entries = await self.run(lambda: selection.page(number * PAGE, PAGE))
            if not entries:
                self.relist()
            elif selection is self.rows.selection:
                self.rows.add_page(number, entries)
                self._table.reload()

        self._spawn(partial(self._attempt, "index", load))

    async def _keep_counting(self) -> None:
        while await self._count_due.wait():
            await asyncio.sleep(_BEFORE_COUNTING_SECONDS)
            self._count_due.clear()
            began = time.monotonic()
            await self._attempt("counts", self._count)
            # Counting a huge index takes a while; it must not keep a core busy on a lively chain.
            await asyncio.sleep(2 * (time.monotonic() - began))

    async def _count(self) -> None:
        # A listing that is under way asks for its own count when it ends.
        trail, selection = self.trail, None if self.is_listing else self.rows.selection
        if trail and selection and self.wants_statistics and self._pane.is_current:
            wanted = replace(selection.filter, kinds=frozenset())
            if self._counted != (wanted, selection.version):
                self.statistics = await self.run(lambda: trail.statistics(wanted, bars=BARS, top=4))
                self._counted = wanted, selection.version
