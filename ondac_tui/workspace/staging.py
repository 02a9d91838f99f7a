"""The staged changes: edits that wait to be signed, and follow the chain as it moves."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.model.diff import diff
from ondac_tui.model.merge import Conflict, Side, merge, settle
from ondac_tui.workspace import disk
from ondac_tui.workspace.board import Board
from ondac_tui.workspace.saver import Saver
from ondac_tui.workspace.snapshot import Snapshot
from ondac_tui.workspace.staged_file import StagedFile, Work

UNDO_DEPTH = 100


class Staging:
    """Instances that have the same context open share their staged work through one file.

    While a conflict stands, the work keeps the base that it was made against, so the conflict is found
    again after each edit and each restart, until it is settled.
    """

    def __init__(self, board: Board, path: Path, saver: Saver) -> None:
        self._board = board
        self._file = StagedFile(path)
        self._saver = saver
        self._work: Work | None = None
        self._on_disk: Work | None = None
        self._sent: Context | None = None
        self._earlier: deque[Work | None] = deque(maxlen=UNDO_DEPTH)
        self.synchronise()

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def stage(self, edit: Callable[[Context], Context]) -> Snapshot:
        with self._board.changing() as snapshot:
            edited = edit(snapshot.staged)
            if edited is snapshot.staged:
                return snapshot
            base = self._work.base if self._work else snapshot.live
            return self._replace(Work(base, edits.completed(edited, snapshot.staged)))

    def discard(self) -> Snapshot:
        with self._board.changing():
            return self._replace(None)

    def undo(self) -> Snapshot:
        with self._board.changing() as snapshot:
            return self._show(self._earlier.pop()) if self._earlier else snapshot

    def resolve(self, keep: Side, only: Conflict | None = None) -> Snapshot:
        """Settle every conflict the same way, or `only` one of them."""
        with self._board.changing() as snapshot:
            if self._work is None or not snapshot.conflicts:
                return snapshot
            versions = self._work.base, self._work.mine, snapshot.live
            if only is not None and (only,) != snapshot.conflicts:
                return self._replace(Work(*settle(versions, only, keep)))
            return self._replace(Work(snapshot.live, merge(*versions, prefer=keep).context))

    def adopt(self, before: Context, after: Context) -> Snapshot:
        """Stage what an earlier change meant to do. Whatever has moved since then is a conflict."""
        with self._board.changing() as snapshot:
            merged = merge(before, after, snapshot.staged)
            # Taking the earlier change back out leaves its own base wherever it touches anything.
            base = merge(after, before, self._work.base if self._work else snapshot.live).context
            self._report_replaced(before, after, snapshot)
            return self._replace(Work(base, merged.context))

    def expect(self, after: Context) -> None:
        """Staged work is on its way to the chain. What is edited meanwhile does not conflict with it."""
        with self._board.changing():
            self._sent = after

    def hand_over(self, carried: Context, before: Context) -> None:
        """Forget the staged work that a posted proposal now carries, and keep what was staged since."""
        with self._board.changing() as snapshot:
            self._sent = None
            self._earlier.clear()
            self._show(Work(snapshot.live, merge(carried, before, snapshot.staged, prefer="theirs").context))

    def follow(self, **fields: Any) -> Snapshot:
        """Publish a new reading of the chain, with the staged work laid over it."""
        with self._board.changing() as snapshot:
            if fields["reading"].context is snapshot.live:
                return self._board.update(**fields)
            live, work = fields["reading"].context, self._work
            if self._sent is not None and not diff(replace(live, frozen=self._sent.frozen), self._sent):
                self._sent = None
                if work is not None:
                    work = Work(live, edits.completed(merge(work.base, work.mine, live).context, live))
            after = self._show(work, **fields)
            if snapshot.has_staged and not after.has_staged:
                self._earlier.clear()
            return after

    def look_for_others(self) -> None:
        if self._file.changed_elsewhere:
            self._saver.request(self.synchronise)

    def synchronise(self) -> None:
        """Take in what another instance has saved, then save what this one has."""
        if self._work is self._on_disk and not self._file.changed_elsewhere:
            return
        with disk.locked(self._file.path):
            if self._file.changed_elsewhere:
                self._take_in(self._load())
            if (work := self._work) is not self._on_disk:
                self._file.save(work)
                self._on_disk = work

    def _load(self) -> Work | None:
        try:
            return self._file.load()
        except disk.Damaged:
            self._board.notice(self._file.set_aside())
            return None

    def _take_in(self, theirs: Work | None) -> None:
        with self._board.changing() as snapshot:
            if self._work is self._on_disk:
                self._show(theirs)
                # Work that the chain already has must leave the disk, or a later change could revive it.
                self._on_disk = self._work or theirs
                return
            shared, other = (_laid_over(work, snapshot.live) for work in (self._on_disk, theirs))
            merged = merge(shared, snapshot.staged, other)
            for conflict in merged.conflicts:
                self._board.notice(f"Another instance staged something else, and yours was kept: {conflict}")
            self._on_disk = theirs
            self._show(Work(self._work.base if self._work else snapshot.live, merged.context))

    def _report_replaced(self, before: Context, after: Context, snapshot: Snapshot) -> None:
        if snapshot.has_staged:
            theirs = merge(before, after, snapshot.live).context
            for conflict in merge(snapshot.live, theirs, snapshot.staged).conflicts:
                self._board.notice(f"Restaging replaced a staged edit, which undo brings back: {conflict}")

    def _replace(self, work: Work | None) -> Snapshot:
        before, staged = self._work, self._board.snapshot.staged
        snapshot = self._show(work)
        if snapshot.staged is not staged:
            self._earlier.append(before)
        return snapshot

    def _show(self, work: Work | None, **fields: Any) -> Snapshot:
        live = fields.get("reading", self._board.snapshot.reading).context
        staged = live
        conflicts: tuple[Conflict, ...] = ()
        if work is not None and work.base is live:
            staged = work.mine
        elif work is not None:
            merged = merge(work.base, work.mine, live)
            staged, conflicts = edits.completed(merged.context, live), merged.conflicts
        differences = () if staged is live else tuple(diff(live, staged))
        if work is None or not (differences or conflicts):
            staged, self._work = live, None
        else:
            self._work = replace(work, mine=staged, base=work.base if conflicts else live)
        self._saver.request(self.synchronise)
        return self._board.update(staged=staged, conflicts=conflicts, differences=differences, **fields)


def _laid_over(work: Work | None, live: Context) -> Context:
    return live if work is None else merge(work.base, work.mine, live).context
