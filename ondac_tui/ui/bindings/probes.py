"""What the probes found for each binding, and which target is due to be probed again."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ondac_tui.errors import OndacError
from ondac_tui.model.context import BindingKey
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow
from ondac_tui.workspace.guard import Guard
from ondac_tui.workspace.guard_findings import Finding
from ondac_tui.workspace.progress import Progress
from ondac_tui.workspace.snapshot import Snapshot

# A target's owner can change in any block. Only the target in view is asked again for that, after a rest
# that grows with what its probe took, which spares a remote node.
_SHORTEST_REST, _LONGEST_REST = 2.0, 20.0
_REST_PER_SECOND = 20


@dataclass(frozen=True)
class Probed:
    row: TargetRow
    revision: int
    block: int
    findings: Mapping[BindingKey, Finding]
    failure: str = ""
    rest: float = _LONGEST_REST
    at: float = field(default_factory=time.monotonic)


def probe(guard: Guard, snapshot: Snapshot, row: TargetRow, progress: Progress) -> Probed:
    started = time.monotonic()
    try:
        findings = guard.probe([each.key for each in row.functions if each.binding], progress)
    except OndacError as error:
        return Probed(row, snapshot.revision, snapshot.block, {}, error.cause)
    rest = min(_LONGEST_REST, max(_SHORTEST_REST, (time.monotonic() - started) * _REST_PER_SECOND))
    return Probed(row, snapshot.revision, snapshot.block, findings, rest=rest)


class Probes:
    def __init__(self) -> None:
        self._results: dict[str, Probed] = {}

    def keep(self, result: Probed) -> None:
        self._results[result.row.name] = result

    def of(self, target: TargetRow) -> Probed | None:
        """Nothing that was found for another address, pattern or set of bindings."""
        result = self._results.get(target.name)
        return result if result and (result.row is target or result.row == target) else None

    def finding(self, target: TargetRow, row: FunctionRow) -> Finding | None:
        result = self.of(target)
        return result.findings.get(row.key) if result else None

    def findings(self, target: TargetRow) -> list[Finding]:
        result = self.of(target)
        return list(result.findings.values()) if result else []

    def due(self, snapshot: Snapshot, shown: TargetRow, others: Iterable[TargetRow]) -> TargetRow | None:
        if snapshot.offline:
            return None
        for row in (shown, *others):
            if row.is_leaving or not row.bound:
                continue
            result = self.of(row)
            if result is None or result.revision != snapshot.revision:
                return row
            is_old = time.monotonic() - result.at > result.rest
            if row is shown and is_old and (result.failure or result.block != snapshot.block):
                return row
        return None
