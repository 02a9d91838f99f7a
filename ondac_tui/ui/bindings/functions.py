"""One target's functions, with the details of one below, and their keys."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual import on
from textual.binding import BindingType
from textual.containers import Vertical
from textual.content import Content

from ondac_tui.model.context import BindingKey
from ondac_tui.policy.request import Request
from ondac_tui.ui.actions import bind
from ondac_tui.ui.bindings import binding_flows, request_flows, wording
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.messages import Place
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import BAD, MUTED, safe
from ondac_tui.ui.widgets.list_panel import ListPanel
from ondac_tui.ui.widgets.panel import Detail
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.guard_findings import Guarded

if TYPE_CHECKING:
    from ondac_tui.ui.bindings.pane import BindingsPane

_GUARD_CELLS = 12
_NEED_A_BINDING = frozenset({"edit", "try", "open_policy"})


class Functions(Services, Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("bind", "Bind a policy to the function"),
        bind("send", "Send a real request"),
        bind("try", "Try the function in the preview"),
        bind("open_policy", "Open the function's policy", short="policy"),
        bind("edit", "Edit the binding's resource and charges"),
        bind("delete", "Unbind the function, or remove an unbound one"),
        bind("back", "Back to the targets", show=False),
    ]

    def __init__(self, pane: BindingsPane) -> None:
        self.table = Table(
            (),
            copy_text=lambda row: row.function.canonical,
        )
        self._list, self.detail = (
            ListPanel(self.table, title="Functions", id="functions"),
            Detail(id="binding-details"),
        )
        super().__init__(self._list, self.detail)
        self._pane = pane
        self._target: TargetRow | None = None
        # What was last sent to a function is the start of the next request.
        self._sent: dict[tuple[object, BindingKey], Request] = {}

    @property
    def current(self) -> FunctionRow | None:
        row: FunctionRow | None = self.table.current
        return row

    def make_room_for(self, functions: int) -> None:
        self._list.make_room_for(functions)

    def on_resize(self) -> None:
        self.show(self._target)

    def show(self, target: TargetRow | None) -> None:
        is_other = (target and target.name) != (self._target and self._target.name)
        self._target = target
        if target is None:
            self._list.set_title("Functions")
            self.table.empty = "A target's functions, and the policy that guards each, show here."
            self.table.show((), tuple)
            return
        self._list.set_title(target.name, target.target.pattern)
        self.table.empty = "No function of it is known. Press {import} to add them from an ABI or by typing."
        widest = max((wording.policy_cell(row).cell_length for row in target.functions), default=0)
        policy = min(20, max(9, widest))
        # On a wide screen, a policy stays beside its function.
        longest = max((len(str(row.function)) for row in target.functions), default=0) + 8
        fits = longest + policy + _GUARD_CELLS + 8 < self.size.width
        self.table.columns = [
            Column("Function", longest if fits else None),
            Column("Policy", policy),
            Column("Guard", None if fits else _GUARD_CELLS),
        ]
        if is_other:
            self.table.query_text = ""
        self.table.show(target.functions, partial(self._cells, target), key=lambda row: row.key)
        if is_other:
            self.table.move_to(0)

    def _cells(self, target: TargetRow, row: FunctionRow) -> Sequence[Content]:
        return wording.function_name(row), wording.policy_cell(row), self._guard_cell(target, row)

    def _guard_cell(self, target: TargetRow, row: FunctionRow) -> Content:
        finding, alarm = self._pane.probes.finding(target, row), wording.function_alarm(target, row)
        # A freeze stops nothing where the contract does not ask.
        is_open = finding is not None and finding.state in (Guarded.NOT_WIRED, Guarded.BYPASSABLE)
        if alarm and (row.mismatch or not is_open):
            return alarm
        if finding and finding.state is Guarded.ENFORCED and row.is_staged:
            # What is enforced is the policy on the chain, not the one beside this cell.
            return safe("✓ as signed", MUTED)
        if finding:
            return wording.guard_cell(finding.state)
        if row.binding is None:
            return Content("")
        if target.is_leaving:
            return safe("− deleted", BAD)
        is_waiting = self._pane.probes.of(target) is None and not self.snapshot.offline
        return safe("probing…", MUTED) if is_waiting else wording.guard_cell(Guarded.UNKNOWN)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "send" and self.snapshot.read_only:
            return False
        row = None if self._target and self._target.is_leaving else self.current
        return action == "back" or (row is not None and (action not in _NEED_A_BINDING or bool(row.binding)))

    def action_back(self) -> None:
        self.screen.minimize()
        self._pane.targets.table.focus()

    @on(Table.Selected)
    def _chosen(self) -> None:
        if self.check_action("open_policy", ()):
            self.action_open_policy()
        elif self.check_action("bind", ()):
            self.action_bind()

    def action_open_policy(self) -> None:
        if self.current and self.current.binding:
            self.shell.go("policies", Place("policy", self.current.binding.policy))

    @flow
    async def action_bind(self) -> None:
        if self.current:
            await binding_flows.bind(self._pane, [self.current])

    @flow
    async def action_edit(self) -> None:
        if (row := self.current) and row.binding:
            await binding_flows.ask_terms(self._pane, [row], row.binding.policy)

    @flow
    async def action_delete(self) -> None:
        if (row := self.current) and row.binding:
            await binding_flows.unbind(self._pane, row, row.binding.policy)
        elif row:
            await binding_flows.forget(self._pane, row)

    @flow
    async def action_try(self) -> None:
        if (target := self._target) and (row := self.current):
            await request_flows.preview(self._pane, row, self._sent.get((target.target.address, row.key)))

    @flow
    async def action_send(self) -> None:
        if (target := self._target) and (row := self.current):
            key = target.target.address, row.key
            if request := await request_flows.send(self._pane, target, row, self._sent.get(key)):
                self._sent[key] = request
