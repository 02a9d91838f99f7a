"""The list of targets, and its keys."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual import on
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.ui.actions import bind
from ondac_tui.ui.bindings import binding_flows, target_flows, wording
from ondac_tui.ui.bindings.rows import TargetRow
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import WARN, safe
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.ui.widgets.table import Column, Table

if TYPE_CHECKING:
    from ondac_tui.ui.bindings.pane import BindingsPane


class Targets(Services, Panel):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("new", "Add a target"),
        bind("bind", "Bind a policy to several functions"),
        bind("edit", "Edit the target's address or pattern"),
        bind("rename", "Rename the target"),
        bind("delete", "Delete the target"),
    ]

    def __init__(self, pane: BindingsPane) -> None:
        self.table = Table(
            [Column("")],
            header=False,
            empty="No targets yet. Press {new} to add a contract.",
            copy_text=lambda row: str(row.target.address),
        )
        super().__init__(self.table, title="Targets", id="targets")
        self._pane = pane

    @property
    def current(self) -> TargetRow | None:
        row: TargetRow | None = self.table.current
        return row

    def show(self, rows: Sequence[TargetRow]) -> None:
        is_first = not self.table.row_count and not self.table.query_text
        self.table.show(
            rows,
            self._cells,
            key=lambda row: row.name,
            search=lambda row: f"{row.name} {row.target.address.hex} {row.target.pattern}",
        )
        if is_first and rows:
            # One that is in trouble, or else the one that guards most.
            self.table.select(max(rows, key=lambda row: (bool(wording.target_alarm(row)), row.bound)).name)
        has_mark = any(row.unbound and not row.is_leaving for row in rows)
        self.set_footnote(safe("! unbound functions", WARN) if has_mark else "")

    def _cells(self, row: TargetRow) -> Sequence[Content]:
        worst = wording.worst(self._pane.probes.findings(row))
        state = wording.target_alarm(row) or (wording.guard_cell(worst.state) if worst else Content(""))
        name = wording.target_name(row)
        room = self.table.scrollable_content_region.width - 2
        if name.cell_length + state.cell_length >= room and not wording.target_alarm(row):
            # A long name leaves room for the verdict's sign alone.
            state = state[:1]
        return [name.truncate(max(1, room - state.cell_length - 1), ellipsis=True, pad=True) + " " + state]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action == "new" or (self.current is not None and not self.current.is_leaving)

    @on(Table.Selected)
    def _open(self) -> None:
        self._pane.functions.table.focus()

    @flow
    async def action_new(self) -> None:
        if name := await target_flows.add(self._pane):
            self._pane.show_target(name)
            self._pane.functions.table.focus()
            if self.current and self.snapshot.staged.policies:
                await binding_flows.bind_several(self._pane, self.current)

    @flow
    async def action_bind(self) -> None:
        if self.current:
            await binding_flows.bind_several(self._pane, self.current)

    @flow
    async def action_edit(self) -> None:
        if self.current:
            await target_flows.edit(self._pane, self.current)

    @flow
    async def action_rename(self) -> None:
        if self.current and (name := await target_flows.rename(self._pane, self.current.name)):
            self._pane.show_target(name)

    @flow
    async def action_delete(self) -> None:
        if self.current:
            await target_flows.delete(self._pane, self.current)
