"""What each meter has counted in its current period, and what its rules leave."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from textual import on
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.identity import Names
from ondac_tui.model.rules import bound_rule
from ondac_tui.model.typed_values import period_words
from ondac_tui.policy.allowance import meter_cap
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.request import Request
from ondac_tui.policy.values import Address
from ondac_tui.ui.attributes.meter_list import MeterList
from ondac_tui.ui.attributes.subjects import known_subjects
from ondac_tui.ui.attributes.uses import meter_readers
from ondac_tui.ui.attributes.view import View
from ondac_tui.ui.changes.wording import span
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import ACCENT, BAD, MUTED, WARN, Part, facts, join, safe, when
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.snapshot import Snapshot

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace

# The node is asked about the cursor's page of rows and the pages beside it, so 10,000 subjects cost no more.
_PAGE = 64
_REST_SECONDS = 0.05
_BAR_CELLS = 8
_ROOM_FOR_BARS = 96
_EVERYONE = Address(0)


class Use(NamedTuple):
    used: int
    # The tightest that any rule sets for this subject; None if none does.
    cap: int | None


def read_uses(
    workspace: Workspace, context: Context, meter: str, subjects: Sequence[Address]
) -> dict[Address, Use]:
    counts, world = (
        workspace.previews.meter_counts(meter, subjects),
        workspace.previews.fetching_world(context),
    )
    readers, rules = meter_readers(context, meter), []
    for binding in context.bindings.values():
        if binding.policy in readers:
            with suppress(OndacError):
                rules.append((bound_rule(context, binding), context.targets[binding.target].address))

    def cap(subject: Address) -> int | None:
        caps = (
            meter_cap(meter, Evaluator(rule, Request(subject, target, b""), world)) for rule, target in rules
        )
        return min((each for each in caps if each is not None), default=None)

    return {subject: Use(counts[subject], cap(subject)) for subject in subjects}


def _in_order(snapshot: Snapshot, names: Names) -> list[Address]:
    return sorted(
        known_subjects(snapshot), key=lambda each: (each not in names, names.get(each, ""), each.number)
    )


def _use_cells(use: Use | None) -> Sequence[Content]:
    if use is None:
        return [safe("…", MUTED)]
    like = guess_like(use.cap or use.used)
    used = safe(show_value(use.used, like=like), "" if use.used else MUTED)
    if use.cap is None:
        return used, safe("no cap", MUTED)
    left = max(0, use.cap - use.used)
    filled = -(-_BAR_CELLS * use.used // use.cap) if left else _BAR_CELLS
    bar = join(("█" * filled, ACCENT if left else BAD), ("·" * (_BAR_CELLS - filled), MUTED))
    return used, safe(show_value(left, like=like)) if left else safe("✗ none", f"bold {BAD}"), bar


class MetersView(View):
    title = "Meters"
    declared: MeterList

    def __init__(self) -> None:
        columns = [
            Column("Subject", weight=3),
            *(Column(title, weight=2, right=True) for title in ("Used", "Left")),
        ]
        super().__init__(Table([*columns, Column("", _BAR_CELLS)], copy_text=str))
        self.declared = MeterList()
        self.declared_table = self.declared.table
        self._uses: dict[Address, Use] = {}
        self._asked: tuple[object, ...] = ()
        self._failure = ""

    @property
    def main_table(self) -> Table:
        return self.declared_table

    def draw(self) -> None:
        self.declared.draw()
        self._list_subjects()

    @on(Table.Highlighted, "MeterList > Table")
    def _meter_chosen(self) -> None:
        self._list_subjects()

    @flow(group="rows")
    async def _list_subjects(self) -> None:
        name, snapshot, names = self.declared_table.current, self.snapshot, self.names
        meter = snapshot.staged.meters.get(name)
        self._uses, self._asked = {}, ()
        self.listing.set_title(name or self.title, "this period" if meter else "")
        self.table.empty = "What a meter has counted, and what is left, shows here."
        rows = [_EVERYONE] if meter else []
        if meter and meter.per == "subject":
            rows = await self.job("Listing subjects", lambda _: _in_order(snapshot, names), quiet=True)
        self.listing.make_room_for(len(rows))
        self.table.show(
            rows,
            lambda row: [
                safe("everyone" if row == _EVERYONE else self.who(row)),
                *_use_cells(self._uses.get(row)),
            ],
            key=lambda row: row,
            sort_keys={0: lambda row: names.get(row) or row.hex, 1: self._used, 2: self._left},
            search=lambda row: f"{names.get(row, '')} {row.hex}",
        )
        if len(rows) > 2 * _PAGE:
            # Most counts of a long list are never read.
            self.table.source.sortable = [0]  # type: ignore[misc]
        self.describe()

    def on_resize(self) -> None:
        *columns, bar = self.table.columns
        self.table.columns = [
            *columns,
            replace(bar, width=_BAR_CELLS if self.size.width >= _ROOM_FOR_BARS else 0),
        ]

    def _used(self, subject: Address) -> int:
        return self._uses.get(subject, Use(0, None)).used

    def _left(self, subject: Address) -> tuple[bool, int]:
        used, cap = self._uses.get(subject, Use(0, None))
        return cap is None, (cap or 0) - used

    @on(Table.Highlighted, ".values Table")
    def describe(self) -> None:
        name, snapshot = self.declared_table.current, self.snapshot
        context = snapshot.staged
        self.refresh_bindings()
        if (meter := context.meters.get(name)) is None:
            self.detail.set_title("")
            self.detail.show("")
            return
        resets = (snapshot.now // meter.period + 1) * meter.period
        self._ask_for_visible_rows(name, resets)
        charges = [
            join(
                safe(f"{each.target}.{each.function.name}"),
                (" with ", MUTED),
                highlighted(each.charges[name]),
            )
            for each in context.bindings.values()
            if name in each.charges
        ]
        readers = meter_readers(context, name)
        listed: list[tuple[str, Part]] = [
            ("counts", f"per {meter.per}, over {period_words(meter.period)}"),
            ("resets", join(when(resets), (f"  in {span(resets - snapshot.now)}", MUTED))),
            ("charged by", join(*charges, sep="\n") if charges else ("! no binding, so it stays at 0", WARN)),
            ("read by", safe(", ".join(readers)) if readers else ("! no policy, so it limits nothing", WARN)),
        ]
        if len(readers) > 1:
            listed.append(("left", ("under the tightest of their caps", MUTED)))
        failure = [safe(f"✗ The counts could not be read. {self._failure}", BAD)] if self._failure else []
        self.detail.set_title(f"used.{name}")
        self.detail.show(join(*failure, facts(listed), sep="\n"))

    def _ask_for_visible_rows(self, name: str, resets: int) -> None:
        page, snapshot = self.table.cursor // _PAGE, self.snapshot
        indexes = range(max(0, page - 1) * _PAGE, min(self.table.row_count, (page + 2) * _PAGE))
        subjects = [self.table.source.item(index) for index in indexes]
        asked = (name, snapshot.block, resets, snapshot.offline, subjects)
        if asked != self._asked:
            self._asked = asked
            self._fetch(name, subjects)

    @flow(group="counts")
    async def _fetch(self, name: str, subjects: Sequence[Address]) -> None:
        await asyncio.sleep(_REST_SECONDS)
        workspace, context = self.workspace, self.snapshot.staged
        try:
            self._uses = await self.job(
                "Counting", lambda _: read_uses(workspace, context, name, subjects), quiet=True
            )
            self._failure = ""
        except OndacError as error:
            self._uses, self._failure = {}, error.cause
        self.table.refresh()
        self.describe()
