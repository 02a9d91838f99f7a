"""What the details say of a target or a function: its facts, its alarms and what its probe found."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from textual.content import Content

from ondac_tui.ui.actions import with_keys
from ondac_tui.ui.bindings import wording
from ondac_tui.ui.bindings.probes import Probes
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import BAD, MUTED, WARN, join, safe
from ondac_tui.workspace.guard_findings import Finding, Guarded


@dataclass(frozen=True)
class Details:
    owner: Services
    probes: Probes

    def _notes(self, notes: Iterable[tuple[str, str]]) -> list[Content]:
        return [safe(with_keys(self.owner.shell, sentence), style) for sentence, style in notes]

    def _mismatches(self, rows: Iterable[FunctionRow]) -> list[Content]:
        return [
            safe(f"✗ {row.label} does not enforce the rule that is shown. {row.mismatch}", f"bold {BAD}")
            for row in rows
            if row.mismatch
        ]

    def finding(self, target: TargetRow, row: FunctionRow | None) -> Finding | None:
        return self.probes.finding(target, row) if row else wording.worst(self.probes.findings(target))

    def _probe_text(self, target: TargetRow, row: FunctionRow | None) -> list[Content]:
        if (result := self.probes.of(target)) and result.failure:
            advice = self._notes([("? The probe failed. Press {probe} to try again.", WARN)])
            return [*advice, safe(result.failure, MUTED)]
        if (finding := self.finding(target, row)) is None:
            return []
        alike = [each.key for each in self.probes.findings(target) if each.state is finding.state]
        name = next(each.function.name for each in target.functions if each.key == finding.key)
        about = "" if row else name if len(alike) == 1 else f"{name} and {len(alike) - 1} more"
        told = {each.mismatch for each in target.functions}
        finding = replace(finding, notes=tuple(note for note in finding.notes if note not in told))
        wiring = [("Press {wiring} to see how to wire it.", WARN)] if finding.instructions else []
        return [*wording.finding_lines(finding, about), *self._notes(wiring)]

    def _arranged(
        self, target: TargetRow, row: FunctionRow | None, notes: list[Content], facts: Content
    ) -> Content:
        """Bad news goes above the facts, and good news below."""
        finding, probed = self.finding(target, row), self._probe_text(target, row)
        is_good = finding is not None and finding.state is Guarded.ENFORCED
        blocks = (notes, [facts], probed) if is_good else ([*notes, *probed], [facts])
        return join(*(join(*block, sep="\n") for block in blocks if block), sep="\n\n")

    def of_target(self, target: TargetRow) -> Content:
        notes = [*self._mismatches(target.functions), *self._notes(wording.target_notes(target))]
        hint = "{freeze} freezes it, {wiring} shows its wiring.", MUTED
        keys = self._notes([] if notes or self.owner.snapshot.read_only else [hint])
        return self._arranged(target, None, notes, join(wording.target_facts(target), *keys, sep="\n"))

    def of_function(self, target: TargetRow, row: FunctionRow) -> Content:
        notes = [*(wording.target_notes(target) if target.live_name else ()), *wording.function_notes(row)]
        facts = wording.function_facts(row)
        return self._arranged(target, row, [*self._mismatches([row]), *self._notes(notes)], facts)
