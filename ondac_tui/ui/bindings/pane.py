"""The Bindings pane."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.model.context import BindingKey
from ondac_tui.model.requests import functions_of
from ondac_tui.ui.actions import bind, with_keys
from ondac_tui.ui.bindings import target_flows, wording
from ondac_tui.ui.bindings.functions import Functions
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow, target_rows
from ondac_tui.ui.bindings.targets import Targets
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.pane import Jump, Pane, Place
from ondac_tui.ui.text import BAD, MUTED, join, safe
from ondac_tui.ui.widgets.table import Table

_FIRST_STEPS = (
    "To guard a contract:\n\n"
    "1. Press {new}, and give its artifact, ABI, source or signatures, and its address.\n"
    "2. Choose its functions, and the policy that guards them.\n"
    "3. Press {review} to sign."
)


class BindingsPane(Pane):
    SCOPED_CSS = False
    DEFAULT_CSS = """
    BindingsPane {
        layout: horizontal;
        & > Targets { width: 26%; min-width: 25; max-width: 44; }
        & > Functions { width: 1fr; }
        #functions, #about { height: 1fr; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("freeze", "Freeze the target at once, or stage its thaw"),
        bind("import", "Add functions to the target", short="add functions"),
    ]

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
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
        contexts, states = (snapshot.live, snapshot.staged), (snapshot.held, snapshot.mismatches)
        if states != self._states or any(a is not b for a, b in zip(contexts, self._drawn, strict=True)):
            self._drawn, self._states = contexts, states
            self.targets.show(target_rows(snapshot))
            self._follow_target()

    @on(Table.Highlighted, "Targets > Table")
    def _follow_target(self) -> None:
        self.functions.show(self.targets.current)
        self._describe()

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if event.widget is not self.functions.detail:
            self._describes_target = event.widget is self.targets.table
            self._describe()

    @on(Table.Highlighted, "#functions > Table")
    def _describe(self) -> None:
        target, row, detail = self.targets.current, self.functions.current, self.functions.detail
        if target is None:
            detail.set_title("First steps")
            detail.show(safe(with_keys(self.app, _FIRST_STEPS), MUTED, lines=True))
        elif row is None or self._describes_target:
            detail.set_title(f"About {target.name}")
            detail.show(join(*self._target_text(target), sep="\n"))
        else:
            detail.set_title(row.label)
            detail.show(join(*self._function_text(target, row), sep="\n"))
        self.refresh_bindings()

    def _notes(self, notes: Iterable[tuple[str, str]]) -> list[Content]:
        return [safe(with_keys(self.app, sentence), style) for sentence, style in notes]

    def _mismatches(self, rows: Iterable[FunctionRow]) -> list[Content]:
        return [
            safe(f"✗ {row.label} does not enforce the rule that is shown. {row.mismatch}", f"bold {BAD}")
            for row in rows
            if row.mismatch
        ]

    def _target_text(self, target: TargetRow) -> list[Content]:
        notes = self._notes(wording.target_notes(target))
        return [*self._mismatches(target.functions), *notes, wording.target_facts(target)]

    def _function_text(self, target: TargetRow, row: FunctionRow) -> list[Content]:
        notes = [*(wording.target_notes(target) if target.live_name else ()), *wording.function_notes(row)]
        return [
            *self._mismatches([row]),
            *self._notes(notes),
            join(wording.function_name(row)),
            wording.function_facts(row, self.snapshot.staged),
        ]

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
        return self.targets.current is not None

    @flow
    async def action_freeze(self) -> None:
        if target := self.targets.current:
            await target_flows.freeze_or_thaw(self, target)

    @flow
    async def action_import(self) -> None:
        if target := self.targets.current:
            await target_flows.add_functions(self, target.name)
