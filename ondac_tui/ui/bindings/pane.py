"""The Bindings pane."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType

from ondac_tui.model.context import BindingKey
from ondac_tui.model.requests import functions_of
from ondac_tui.ui.actions import bind, with_keys
from ondac_tui.ui.bindings import target_flows, wording
from ondac_tui.ui.bindings.details import Details
from ondac_tui.ui.bindings.functions import Functions
from ondac_tui.ui.bindings.probes import Probes, probe
from ondac_tui.ui.bindings.rows import TargetRow, target_rows
from ondac_tui.ui.bindings.targets import Targets
from ondac_tui.ui.bindings.wiring import WiringScreen
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.pane import Jump, Pane, Place
from ondac_tui.ui.text import MUTED, safe
from ondac_tui.ui.widgets.table import Table
from ondac_tui.workspace.guard import Guard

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
        self._details = Details(self, self.probes)
        self._rows: list[TargetRow] = []
        self._is_probing = False
        self.targets, self.functions = Targets(self), Functions(self)
        self._drawn: tuple[object, ...] = (None,) * 2
        self._states: tuple[object, ...] = ()
        self._describes_target = True

    def compose(self) -> ComposeResult:
        yield self.targets
        yield self.functions

    def on_mount(self) -> None:
        # A block that arrives during a probe's rest may be the last for a while.
        self.set_interval(1, lambda: self._probe_if_due() if self.is_current else None)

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
            self.functions.make_room_for(max((len(row.functions) for row in self._rows), default=0))
            self._follow_target()
        self._probe_if_due()

    def _probe_if_due(self) -> None:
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
            detail.show(self._details.of_target(target))
        else:
            detail.set_title(row.label)
            detail.show(self._details.of_function(target, row))
        self.refresh_bindings()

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
        if target is None:
            return False
        match action:
            case "undo":
                return target.is_leaving
            case "freeze":
                # A thaw is only staged. A freeze is sent, and may be needed until a deletion is signed.
                return not (target.is_leaving if target.is_frozen else self.snapshot.read_only)
            case "probe":
                return target.bound > 0 and not target.is_leaving
        return not target.is_leaving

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
        finding = self._details.finding(target, row)
        instructions = (finding and finding.instructions) or Guard(self.workspace).instructions(
            target.name, row.function if row else None
        )
        found = wording.finding_lines(finding) if finding else []
        await self.ask(WiringScreen(f"How to wire {row.label if row else target.name}", found, instructions))
