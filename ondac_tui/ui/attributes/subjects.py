"""The subjects: their values, and beside those their names and their keys."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from textual.binding import BindingType
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId
from ondac_tui.ui.actions import bind
from ondac_tui.ui.attributes import entity_flows
from ondac_tui.ui.attributes.entities import EntitiesView
from ondac_tui.ui.attributes.identity import IdentityScreen
from ondac_tui.ui.attributes.identity_text import alarms, identity_facts
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import MUTED, join, safe
from ondac_tui.workspace.identities import IdentityView
from ondac_tui.workspace.snapshot import Snapshot

if TYPE_CHECKING:
    from ondac_tui.ui.attributes.pane import AttributesPane

# A held arrow key asks the node only about the row where it stops.
_REST_SECONDS = 0.15
_LABEL_CELLS = 12


def known_subjects(snapshot: Snapshot) -> set[Address]:
    live, staged = snapshot.live, snapshot.staged
    return {*staged.subjects, *staged.names, *live.subjects, *snapshot.administrators}.union(
        staged.suspended or (), live.suspended or ()
    )


class SubjectsView(EntitiesView):
    title = "Subjects"
    scope = Scope.SUBJECT
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("identity", short="identity"),
        bind("rename", "Name the subject"),
    ]

    def __init__(self, pane: AttributesPane) -> None:
        super().__init__(pane)
        self._asked: tuple[Address, int] | None = None
        self._identities: dict[Address, IdentityView | OndacError] = {}

    def known(self, snapshot: Snapshot) -> Iterable[ResourceId]:
        return known_subjects(snapshot)

    def flags(self, entity: ResourceId) -> str:
        found = self._identities.get(entity) if isinstance(entity, Address) else None
        if isinstance(found, IdentityView) and found.deactivated:
            return "deactivated"
        return "suspended" if entity in (self.snapshot.staged.suspended or ()) else ""

    def about(self, entity: ResourceId) -> Content:
        assert isinstance(entity, Address)
        snapshot = self.snapshot
        if self._asked != (entity, snapshot.block) and not snapshot.offline:
            self._asked = (entity, snapshot.block)
            self._look_up(entity)
        found = self._identities.get(entity)
        values = super().about(entity)
        parts = [values, Content("")] if values.plain else []
        if isinstance(found, IdentityView):
            fits = self.detail.content_size.width >= len(found.did) + _LABEL_CELLS
            keys = identity_facts(found, snapshot, self.who, with_did=fits)
            parts = [*alarms(found, snapshot), *parts, *([] if fits else [safe(str(entity))]), keys]
        else:
            why = (
                found.cause if found else "The node is away." if snapshot.offline else "Asking for its keys…"
            )
            parts += [safe(str(entity)), safe(why, MUTED)]
        return join(*parts, sep="\n")

    @flow(group="identity")
    async def _look_up(self, subject: Address) -> None:
        await asyncio.sleep(_REST_SECONDS)
        identities, flags = self.workspace.identities, self.flags(subject)
        try:
            self._identities[subject] = await self.job(
                "Resolving", lambda _: identities.describe(subject), quiet=True
            )
        except OndacError as error:
            self._identities[subject] = error
        if self.flags(subject) != flags:
            self.draw()
        self.describe()

    @flow
    async def action_identity(self) -> None:
        if self.table.current is not None:
            await self.ask(IdentityScreen(self, self.table.current))

    @flow
    async def action_rename(self) -> None:
        if self.table.current is not None:
            await entity_flows.rename(self, self.table.current)
