"""The administrators, the threshold, the delay and the engine. An edit is staged like any other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from textual.binding import BindingType
from textual.content import Content

from ondac_tui.model.context import Context
from ondac_tui.model.identity import did
from ondac_tui.model.typed_values import period_words
from ondac_tui.policy.values import Address
from ondac_tui.ui.actions import bind
from ondac_tui.ui.attributes.identity import IdentityScreen
from ondac_tui.ui.changes import administration_forms as forms
from ondac_tui.ui.changes.administration_forms import seats_of
from ondac_tui.ui.changes.section import Section, View
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import ACCENT, BAD, GOOD, MUTED, WARN, Part, facts, join, safe
from ondac_tui.ui.widgets.table import Column

_SETTINGS = {
    "threshold": "How many administrators must sign a change. Any one of them can freeze a target, "
    "or cancel a proposal other than their own removal.",
    "delay": "How long an approved change waits before it can be applied. Meanwhile it can be cancelled.",
    "engine": "The contract that evaluates every rule, and that many contexts can share. "
    "One that cannot run the stored programs is refused.",
}


class Administrators(Section):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("new", "Add an administrator"),
        bind("edit", "Change the threshold, the delay or the engine"),
        bind("delete", "Remove the administrator"),
        bind("identity", "Show the administrator's keys", short="identity"),
    ]

    _drawn: tuple[object, ...] = ()

    def __init__(self) -> None:
        super().__init__("Administration", [Column("")], copy_text=self._copy_text)

    def _copy_text(self, row: Address | str) -> str:
        if isinstance(row, Address):
            return str(row)
        return (
            str(self.snapshot.staged.engine) if row == "engine" else self._setting(row, self.snapshot.staged)
        )

    def _setting(self, name: str, context: Context) -> str:
        seats = seats_of(context)
        if name == "threshold":
            return f"{seats.threshold} of {len(seats.administrators)}"
        if name == "delay":
            return period_words(seats.delay) if seats.delay else "none"
        return self.who(context.engine) if context.engine else "none"

    def _cells(self, row: Address | str) -> Sequence[Content]:
        snapshot = self.snapshot
        if isinstance(row, str):
            staged = self._setting(row, snapshot.staged)
            mark = "  " if staged == self._setting(row, snapshot.live) else "~ "
            return [join((mark, WARN), (f"{row:<11}", MUTED), safe(staged))]
        is_live, stays = row in snapshot.administrators, row in seats_of(snapshot.staged).administrators
        return [
            join(
                ("− ", BAD) if not stays else "  " if is_live else ("+ ", GOOD),
                safe(self.who(row)),
                ("  you" if snapshot.signer and snapshot.signer.administrator == row else "", ACCENT),
                ("  suspended" if row in (snapshot.staged.suspended or ()) else "", WARN),
            )
        ]

    def redraw(self) -> None:
        snapshot = self.snapshot
        drawn = snapshot.live, snapshot.staged, snapshot.signer, self.shell.show_hex
        if drawn != self._drawn:
            self._drawn = drawn
            members = snapshot.administrators | seats_of(snapshot.staged).administrators
            rows: list[Address | str] = [*sorted(members, key=self.who), *_SETTINGS]
            self.table.show(rows, self._cells, key=lambda row: row)
            self.set_title("Administration", self._setting("threshold", snapshot.live))

    def view(self) -> View:
        row, snapshot = self.table.current, self.snapshot
        contracts: list[tuple[str, Part]] = [
            ("Context", str(snapshot.address)),
            ("Gateway", str(snapshot.gateway)),
            ("Engine", str(snapshot.live.engine)),
            ("Registry", str(snapshot.registry or "none: identities are did:pkh")),
            ("Revision", f"{snapshot.revision:,}"),
            ("Frozen", safe(", ".join(sorted(snapshot.live.frozen or ())) or "no target")),
        ]
        if isinstance(row, Address):
            title = self.who(row)
            identity = did(row, "ethr" if snapshot.registry else "pkh", snapshot.chain_id)
            about = [
                safe(identity),
                self.hint("Press {new} to add an administrator, or {delete} to remove this one."),
            ]
        elif row is None:
            title, about = "Administration", []
        else:
            title, live, staged = (
                row.capitalize(),
                *(self._setting(row, c) for c in (snapshot.live, snapshot.staged)),
            )
            values = [("On chain", live)] + [("Staged", staged)] * (staged != live)
            about = [facts(values), safe(_SETTINGS[row]), self.hint("Press {edit} to change it.")]
        return View(title, join(*about, facts(contracts), sep="\n\n"))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "delete":
            return self.table.current in seats_of(self.snapshot.staged).administrators
        return action != "identity" or isinstance(self.table.current, Address)

    @flow
    async def action_identity(self) -> None:
        if isinstance(member := self.table.current, Address):
            await self.ask(IdentityScreen(self, member))

    @flow
    async def action_new(self) -> None:
        if added := await forms.add_administrator(self):
            self.table.select(added)

    @flow
    async def action_delete(self) -> None:
        if isinstance(member := self.table.current, Address):
            await forms.remove_administrator(self, member)

    @flow
    async def action_edit(self) -> None:
        if self.table.current == "engine":
            await forms.change_engine(self)
        else:
            await forms.change_approval(self, "delay" if self.table.current == "delay" else "threshold")
