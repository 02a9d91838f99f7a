"""Staged work on disk: what it was made against and what it makes of that, as two context files.

Both leave out the subjects, resources and names that the work does not touch, so the file stays small,
and a three-way merge lays it over whatever the chain holds when it is next read.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from ondac_tui import storage
from ondac_tui.model.context import Context
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.file_writer import dump_context
from ondac_tui.workspace import disk

K = TypeVar("K")
V = TypeVar("V")


@dataclass(frozen=True, slots=True, eq=False)
class Work:
    base: Context
    mine: Context


class StagedFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._seen: tuple[int, ...] = ()

    @property
    def changed_elsewhere(self) -> bool:
        return self._stamp() != self._seen

    def load(self) -> Work | None:
        self._seen = self._stamp()
        record = disk.load_record(self.path)
        if record is None:
            return None
        return Work(self._parse(record.get("base")), self._parse(record.get("staged")))

    def save(self, work: Work | None) -> None:
        if work is None:
            try:
                self.path.unlink(missing_ok=True)
            except OSError as error:
                raise storage.write_failure(self.path, error) from error
        else:
            base, mine = _touched(work.base, work.mine), _touched(work.mine, work.base)
            disk.save_record(self.path, {"base": dump_context(base), "staged": dump_context(mine)})
        self._seen = self._stamp()

    def set_aside(self) -> str:
        self._seen = ()
        return disk.set_aside(self.path)

    def _parse(self, text: object) -> Context:
        context = parse_context(text, check=False).context if isinstance(text, str) else None
        if context is None:
            raise disk.Damaged(self.path)
        return context

    def _stamp(self) -> tuple[int, ...]:
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_mtime_ns, status.st_size


def _touched(context: Context, other: Context) -> Context:
    return replace(
        context,
        subjects=_differing(context.subjects, other.subjects),
        resources=_differing(context.resources, other.resources),
        names=_differing(context.names, other.names),
    )


def _differing(entries: Mapping[K, V], others: Mapping[K, V]) -> dict[K, V]:
    if entries is others:
        return {}
    return {key: value for key, value in entries.items() if others.get(key) != value}
