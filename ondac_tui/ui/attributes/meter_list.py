"""The meters that are declared: their list, and declaring, editing, renaming and deleting one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from textual import on
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.renames import rename_meter
from ondac_tui.model.typed_values import period_words, show_period
from ondac_tui.policy.limits import MAX_METER_PERIOD
from ondac_tui.policy.schema import Meter
from ondac_tui.ui.actions import bind
from ondac_tui.ui.attributes.uses import meter_readers
from ondac_tui.ui.attributes.view import staged_mark
from ondac_tui.ui.dialogs.form import Field, Form
from ondac_tui.ui.dialogs.naming import rule_name_field
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import MUTED, WARN, join, safe
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.deploying import parse_duration

_STARTS_AFRESH = join(("On the chain this makes a new meter, and every count starts again from zero.", WARN))


def _read_period(text: str) -> int:
    if not 1 <= (seconds := parse_duration(text)) <= MAX_METER_PERIOD:
        raise OndacError("A period is from 1 to 2^40-1 seconds.")
    return seconds


def _fields(meter: Meter) -> list[Field]:
    return [
        Field("per", "Counts per", meter.per, choices=("subject", "context")),
        Field("period", "Period", show_period(meter.period), _read_period, hint="a day starts at 00:00 UTC"),
    ]


class MeterList(Services, Panel):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("new", "Declare a meter"),
        bind("edit", "Edit the meter"),
        bind("rename", "Rename the meter"),
        bind("delete", "Delete the meter"),
    ]

    def __init__(self) -> None:
        self.table = Table(
            [Column(""), Column("", 10, right=True)],
            header=False,
            empty="None yet. Press {new} to declare one, for a daily cap or a rate limit.",
            copy_text=lambda name: f"used.{name}",
        )
        super().__init__(self.table, title="Declared")

    def draw(self) -> None:
        live, meters = self.snapshot.live.meters, self.snapshot.staged.meters

        def cells(name: str) -> Sequence[Content]:
            meter = meters[name]
            return join(safe(name), staged_mark(live.get(name), meter)), safe(
                period_words(meter.period), MUTED
            )

        self.table.show(sorted(meters), cells, key=lambda name: name)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action == "new" or self.table.current is not None

    async def _stage(self, name: str, values: dict[str, Any]) -> None:
        await self.stage(
            lambda context: edits.set_meter(context, name, Meter(values["per"], values["period"]))
        )
        self.table.select(name)

    @flow
    async def action_new(self) -> None:
        name = rule_name_field("meter", self.snapshot.staged.meters, "used.")
        note = "A binding charges it on each permit, and a rule caps it."
        form = Form("Declare a meter", [name, *_fields(Meter("subject", 86_400))], note=note, button="Stage")
        if values := await self.ask(form):
            await self._stage(values["name"], values)

    @on(Table.Selected)
    def _chosen(self) -> None:
        self.action_edit()

    def _warning(self, name: str) -> Content | str:
        return _STARTS_AFRESH if name in self.snapshot.live.meters else ""

    @flow
    async def action_edit(self) -> None:
        if (name := self.table.current) is None:
            return
        fields = _fields(self.snapshot.staged.meters[name])
        if values := await self.ask(Form(f"Edit {name}", fields, note=self._warning(name), button="Stage")):
            await self._stage(name, values)

    @flow
    async def action_rename(self) -> None:
        old, staging = self.table.current, self.workspace.staging
        if old is None:
            return

        def submit(values: dict[str, Any]) -> str:
            if values["name"] != old:
                staging.stage(lambda context: rename_meter(context, old, values["name"]))
            return str(values["name"])

        field = rule_name_field("meter", self.snapshot.staged.meters, "used.", old)
        if new := await self.ask(Form(f"Rename {old}", [field], submit, self._warning(old), "Stage")):
            self.table.select(new)

    @flow
    async def action_delete(self) -> None:
        name, context = self.table.current, self.snapshot.staged
        if name is None:
            return
        # A meter that is still charged is refused before the question, not after it.
        edits.delete_meter(context, name)
        if readers := meter_readers(context, name):
            raise OndacError(
                f"`used.{name}` is still read by {', '.join(readers)}.", "Take it out of those rules first."
            )
        if await self.ask(Confirm(f"Delete {name}?", "Its counts go with it, once you sign.", "Delete")):
            await self.stage(lambda context: edits.delete_meter(context, name))
