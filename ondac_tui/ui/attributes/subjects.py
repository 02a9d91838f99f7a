"""The subjects: their values, and beside those their names and their keys."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import ClassVar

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

# A held arrow key asks the node only about the row where it stops.
_REST_SECONDS = 0.15
_LABEL_CELLS = 12
# How long a row in view is taken to be active, while blocks arrive.
_FRESH_SECONDS = 20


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

    def __init__(self) -> None:
        super().__init__()
        self._asked: tuple[Address, int] | None = None
        self._identities: dict[Address, IdentityView | OndacError] = {}
        self._deactivated: set[Address] = set()
        # The rows in view that were last checked, and at which block and time.
        self._checked: tuple[frozenset[Address], int, float] = (frozenset(), 0, 0.0)

    def on_mount(self) -> None:
        self.watch(self.table, "scroll_y", self._check_rows_in_view, init=False)

    def known(self, snapshot: Snapshot) -> Iterable[ResourceId]:
        return known_subjects(snapshot)

    def flags(self, entity: ResourceId) -> str:
        if entity in self._deactivated:
            return "deactivated"
        return "suspended" if entity in (self.snapshot.staged.suspended or ()) else ""

    def flagged(self) -> Iterable[ResourceId]:
        return *self._deactivated, *(self.snapshot.staged.suspended or ())

    def describe_value(self) -> None:
        super().describe_value()
        self._check_rows_in_view()

    def _check_rows_in_view(self) -> None:
        """The registry is asked about a screenful at a time, however long the list."""
        snapshot, table, top = self.snapshot, self.table, self.table.scroll_offset.y
        rows = frozenset(map(table.source.item, range(top, min(table.row_count, top + self.app.size.height))))
        checked, block, at = self._checked
        is_old = block != snapshot.block and time.monotonic() - at > _FRESH_SECONDS
        if snapshot.registry and not snapshot.offline and (is_old or not rows <= checked):
            self._checked = rows, snapshot.block, time.monotonic()
            self._check(rows)

    @flow(group="deactivated")
    async def _check(self, subjects: frozenset[Address]) -> None:
        await asyncio.sleep(_REST_SECONDS)
        identities = self.workspace.identities
        # The details of the row under the cursor say why the registry cannot be read.
        with suppress(OndacError):
            self._flag(await self.job("Resolving", lambda _: identities.deactivated(subjects), quiet=True))

    def _flag(self, deactivated: set[Address]) -> None:
        if not deactivated <= self._deactivated:
            self._deactivated |= deactivated
            self.draw()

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
        identities = self.workspace.identities
        try:
            found = self._identities[subject] = await self.job(
                "Resolving", lambda _: identities.describe(subject), quiet=True
            )
        except OndacError as error:
            self._identities[subject] = error
        else:
            self._flag({subject} if found.deactivated else set())
        self.describe()

    @flow
    async def action_identity(self) -> None:
        if self.table.current is not None:
            await self.ask(IdentityScreen(self, self.table.current))

    @flow
    async def action_rename(self) -> None:
        if self.table.current is not None:
            await entity_flows.rename(self, self.table.current)
