"""The Bindings pane."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.model.context import BindingKey
from ondac_tui.model.requests import functions_of
from ondac_tui.ui.actions import bind, with_keys
from ondac_tui.ui.bindings import target_flows, wording
from ondac_tui.ui.bindings.functions import Functions
from ondac_tui.ui.bindings.probes import Probes, probe
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow, target_rows
from ondac_tui.ui.bindings.targets import Targets
from ondac_tui.ui.bindings.wiring import WiringScreen
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.pane import Jump, Pane, Place
from ondac_tui.ui.text import BAD, MUTED, WARN, join, safe
from ondac_tui.ui.widgets.table import Table
from ondac_tui.workspace.guard import Guard
from ondac_tui.workspace.guard_findings import Finding, Guarded

_FIRST_STEPS = (
    "1.  Press {new}. Give a contract's address, and its artifact, ABI, source or signatures.\n"
    "2.  Choose its functions, and the policy that guards them.\n"
    "3.  Press {review} to sign."
)


class BindingsPane(Pane):
    SCOPED_CSS = False
    DEFAULT_CSS = """
    BindingsPane {
        layout: horizontal;
        & > Targets { width: 26%; min-width: 25; max-width: 44; }
        & > Functions { width: 1fr; }
        #functions, #binding-details { height: 1fr; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("undo", "Keep a target that is staged for deletion", short="keep"),
        bind("freeze", "Freeze the target at once, or stage its thaw"),
        bind("wiring", short="wiring"),
        bind("probe", "Probe the target again"),
        bind("import", "Add functions to the target", short="add functions"),
    ]

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.probes = Probes()
        self._rows: list[TargetRow] = []
        self._is_probing = False
        self.targets, self.functions = Targets(self), Functions(self)
        self._drawn: tuple[object, ...] = (None,) * 2
        self._states: tuple[object, ...] = ()
        self._describes_target = True

    def compose(self) -> ComposeResult:
        yield self.targets
        yield self.functions

    def heard(self) -> None:
        snapshot = self.snapshot
        frozen = len(snapshot.live.frozen or ())
        self.set_badge("!" if snapshot.mismatches or snapshot.held else f"{frozen} frozen" if frozen else "")

    def redraw(self) -> None:
        snapshot = self.snapshot
        contexts, states = (
            (snapshot.live, snapshot.staged),
            (snapshot.held, snapshot.mismatches, snapshot.offline),
        )
        if states != self._states or any(a is not b for a, b in zip(contexts, self._drawn, strict=True)):
            self._drawn, self._states = contexts, states
            self._rows = target_rows(snapshot)
            self.targets.show(self._rows)
            self._follow_target()
        if not self._is_probing and self._next_to_probe():
            self._is_probing = True
            self._probe_in_background()

    def _next_to_probe(self) -> TargetRow | None:
        shown = self.targets.current
        return self.probes.due(self.snapshot, shown, self._rows) if shown and self.is_current else None

    @flow
    async def _probe_in_background(self) -> None:
        try:
            while row := self._next_to_probe():
                await self._probe(row, quiet=True)
        finally:
            self._is_probing = False

    async def _probe(self, row: TargetRow, *, quiet: bool = False) -> None:
        work = partial(probe, Guard(self.workspace), self.snapshot, row)
        self.probes.keep(await self.job(f"Probing {row.name}", work, quiet=quiet))
        self.targets.table.refresh()
        self.functions.table.refresh()
        self._describe()

    @on(Table.Highlighted, "Targets > Table")
    def _follow_target(self) -> None:
        self.functions.show(self.targets.current)
        self._describe()

    def on_descendant_focus(self) -> None:
        # Events from two widgets can overtake each other, so the focus itself decides.
        if self.screen.focused in (self.targets.table, self.functions.table):
            self._describes_target = self.screen.focused is self.targets.table
            self._describe()

    @on(Table.Highlighted, "#functions > Table")
    def _describe(self) -> None:
        target, row, detail = self.targets.current, self.functions.current, self.functions.detail
        if target is None:
            detail.set_title("To guard a contract")
            detail.show(safe(with_keys(self.app, _FIRST_STEPS), MUTED, lines=True))
        elif row is None or self._describes_target:
            detail.set_title(f"About {target.name}")
            detail.show(self._target_text(target))
        else:
            detail.set_title(row.label)
            detail.show(self._function_text(target, row))
        self.refresh_bindings()

    def _notes(self, notes: Iterable[tuple[str, str]]) -> list[Content]:
        return [safe(with_keys(self.app, sentence), style) for sentence, style in notes]

    def _mismatches(self, rows: Iterable[FunctionRow]) -> list[Content]:
        return [
            safe(f"✗ {row.label} does not enforce the rule that is shown. {row.mismatch}", f"bold {BAD}")
            for row in rows
            if row.mismatch
        ]

    def _finding(self, target: TargetRow, row: FunctionRow | None) -> Finding | None:
        return self.probes.finding(target, row) if row else wording.worst(self.probes.findings(target))

    def _probe_text(self, target: TargetRow, row: FunctionRow | None) -> list[Content]:
        if (result := self.probes.of(target)) and result.failure:
            advice = self._notes([("? The probe failed. Press {probe} to try again.", WARN)])
            return [*advice, safe(result.failure, MUTED)]
        if (finding := self._finding(target, row)) is None:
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
        finding, probed = self._finding(target, row), self._probe_text(target, row)
        is_good = finding is not None and finding.state is Guarded.ENFORCED
        blocks = (notes, [facts], probed) if is_good else ([*notes, *probed], [facts])
        return join(*(join(*block, sep="\n") for block in blocks if block), sep="\n\n")

    def _target_text(self, target: TargetRow) -> Content:
        notes = [*self._mismatches(target.functions), *self._notes(wording.target_notes(target))]
        keys = self._notes([("{freeze} freezes it, {wiring} shows its wiring.", MUTED)] * (not notes))
        return self._arranged(target, None, notes, join(wording.target_facts(target), *keys, sep="\n"))

    def _function_text(self, target: TargetRow, row: FunctionRow) -> Content:
        notes = [*(wording.target_notes(target) if target.live_name else ()), *wording.function_notes(row)]
        facts = wording.function_facts(row)
        return self._arranged(target, row, [*self._mismatches([row]), *self._notes(notes)], facts)

    def show_target(self, name: str) -> None:
        self.redraw()
        self.targets.table.select(name)
        self._follow_target()

    def jumps(self) -> Iterable[Jump]:
        context = self.snapshot.staged
        for name in sorted(context.targets):
            yield Jump(name, Place("target", name))
            for function in functions_of(context, name):
                yield Jump(
                    f"{name}.{function.canonical}", Place("function", BindingKey(name, function.selector))
                )

    def reveal(self, place: Place) -> None:
        if place.kind == "function":
            self.show_target(place.key.target)
            self.functions.table.select(place.key)
            self.screen.set_focus(self.functions.table)
        else:
            self.show_target(place.key)
            self.screen.set_focus(self.targets.table)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        target = self.targets.current
        if target is None or target.is_leaving:
            # Until its deletion is signed, a target may still need freezing.
            return target is not None and (action == "undo" or (action == "freeze" and not target.is_frozen))
        return action != "undo" and (action != "probe" or target.bound > 0)

    @flow
    async def action_undo(self) -> None:
        if target := self.targets.current:
            await target_flows.keep(self, target)

    @flow
    async def action_freeze(self) -> None:
        if target := self.targets.current:
            await target_flows.freeze_or_thaw(self, target)

    @flow
    async def action_import(self) -> None:
        if target := self.targets.current:
            await target_flows.add_functions(self, target.name)

    @flow
    async def action_probe(self) -> None:
        if target := self.targets.current:
            await self._probe(target)
            counts = Counter(finding.state.words for finding in self.probes.findings(target))
            if counts:
                self.say(f"{target.name}: {', '.join(f'{count} {words}' for words, count in counts.items())}")

    @flow
    async def action_wiring(self) -> None:
        if (target := self.targets.current) is None:
            return
        row = None if self._describes_target else self.functions.current
        finding = self._finding(target, row)
        instructions = (finding and finding.instructions) or Guard(self.workspace).instructions(
            target.name, row.function if row else None
        )
        found = wording.finding_lines(finding) if finding else []
        await self.ask(WiringScreen(f"How to wire {row.label if row else target.name}", found, instructions))
