"""Subjects or resources as a table, with a column for each attribute that fits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any, ClassVar

from textual import on
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.model import edits
from ondac_tui.model.identity import Names
from ondac_tui.model.lookup import who_has
from ondac_tui.model.typed_values import resource_order
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Value
from ondac_tui.ui.actions import bind, key_of
from ondac_tui.ui.attributes import csv_flows, entity_flows
from ondac_tui.ui.attributes.entity_flows import Question, label_of
from ondac_tui.ui.attributes.scoped import ScopeView
from ondac_tui.ui.attributes.values import value_cell, value_facts
from ondac_tui.ui.dialogs.fields import brief
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import BAD, GOOD, WARN, join, safe
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.snapshot import Snapshot

# Longer lists are put in order in a thread.
_INSTANT_ROWS = 1000
_ROWS_MEASURED = 50
_NARROWEST, _WIDEST = 8, 26
_ADDRESS_CELLS = 44


def _searched(value: Value, names: Names) -> str:
    """Without checksums, which would cost a hash for each address."""
    if isinstance(value, frozenset):
        return " ".join(_searched(each, names) for each in value)
    if isinstance(value, Address):
        return f"{names.get(value, '')} {value.hex}"
    return value if isinstance(value, str) else brief(value, names)


def _order(value: Value | None, names: Names) -> tuple[bool, int, str]:
    if isinstance(value, int):
        return False, value, ""
    return value is None, 0, "" if value is None else _searched(value, names).casefold()


class EntitiesView(ScopeView):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("new", "Add a row of values"),
        bind("edit", "Edit the row's values"),
        bind("delete", "Delete the row's values"),
        bind("who_has", short="who has"),
        bind("import", "Import attributes from CSV"),
        bind("export", "Export attributes as CSV"),
        bind("back", "Show all rows again", short="show all"),
    ]

    def __init__(self) -> None:
        super().__init__(Table([Column("")], copy_text=str))
        self._question: Question | None = None
        self._rows: Sequence[ResourceId] = ()
        self._columns: list[str] = []
        self._wanted: ResourceId | None = None

    def known(self, snapshot: Snapshot) -> Iterable[ResourceId]:
        """Who has a row. One whose values are staged for removal keeps it until that is signed."""
        return {*edits.entities(snapshot.staged, self.scope), *edits.entities(snapshot.live, self.scope)}

    def flags(self, entity: ResourceId) -> str:
        return ""

    def flagged(self) -> Iterable[ResourceId]:
        return ()

    def _listed(self, snapshot: Snapshot, names: Names, question: Question | None) -> list[ResourceId]:
        # Those that are only named, or only administrators, come last. Staging moves no row.
        valued = edits.entities(snapshot.live, self.scope)

        def order(entity: ResourceId) -> tuple[int, str, str, Any]:
            if isinstance(entity, Address):
                rank = (entity not in valued) * 2 + (entity not in names)
                return rank, names.get(entity, "").casefold(), "", entity.number
            return (0, "", *resource_order(entity))

        found = who_has(snapshot.staged, self.scope, *question) if question else self.known(snapshot)
        return sorted(found, key=order)

    def draw(self) -> None:
        self.declared.draw()
        snapshot = self.snapshot
        if self._question and (self.scope, self._question.attribute) not in snapshot.staged.attributes:
            self._question = None
        count = len(edits.entities(snapshot.staged, self.scope)) + len(snapshot.staged.names)
        self.workers.cancel_group(self, "rows")
        if count > _INSTANT_ROWS:
            self._list_aside(snapshot)
        else:
            self._show(self._listed(snapshot, self.names, self._question))

    @flow(group="rows")
    async def _list_aside(self, snapshot: Snapshot) -> None:
        names, question = self.names, self._question
        self._show(
            await self.job(f"Listing {self.scope}s", lambda _: self._listed(snapshot, names, question))
        )

    def _show(self, rows: Sequence[ResourceId]) -> None:
        self._rows = rows
        self.listing.make_room_for(len(rows))
        self._lay_out()
        if self._wanted is not None:
            self.table.select(self._wanted)
            self._wanted = None
        self.describe()

    def select(self, entity: ResourceId) -> None:
        self._wanted, self._question = entity, None
        self.draw()

    def _first_cell(self, snapshot: Snapshot, entity: ResourceId) -> Content:
        live, staged = (
            edits.entities(each, self.scope).get(entity) for each in (snapshot.live, snapshot.staged)
        )
        is_renamed = isinstance(entity, Address) and (
            snapshot.live.names.get(entity) != snapshot.staged.names.get(entity)
        )
        if live == staged and not is_renamed:
            mark = ("", "")
        else:
            mark = (
                (" +", GOOD) if staged and not live else (" −", BAD) if live and not staged else (" ●", WARN)
            )
        flags = self.flags(entity)
        return join(safe(label_of(self, entity)), mark, (flags and f" ✗ {flags}", f"bold {BAD}"))

    def _lay_out(self) -> None:
        snapshot, names, scope = self.snapshot, self.names, self.scope
        declared = edits.declarations(snapshot.staged, scope)
        stored, live = edits.entities(snapshot.staged, scope), edits.entities(snapshot.live, scope)

        def cell(entity: ResourceId, name: str) -> Content:
            value, before = stored.get(entity, {}).get(name), live.get(entity, {}).get(name)
            return value_cell(declared[name], value, before, names)

        def by_value(name: str, entity: ResourceId) -> tuple[bool, int, str]:
            return _order(stored.get(entity, {}).get(name), names)

        def width(title: str, cells: Iterable[Content], widest: int) -> int:
            measured = (each.cell_length for each in islice(cells, _ROWS_MEASURED))
            return min(widest, max(_NARROWEST, len(title) + 2, *measured))

        room = (self.table.size.width or 80) - 3
        measured = chain(self.flagged(), self._rows)
        first = width(scope, (self._first_cell(snapshot, each) for each in measured), _ADDRESS_CELLS)
        widths = {
            name: width(name, (cell(each, name) for each in self._rows), _WIDEST) for name in sorted(declared)
        }
        self._columns = shown = _fitting(widths, self.declared_table.current, room - first)
        self.table.columns = [
            Column(scope.capitalize(), first if shown else None),
            *(Column(name, None if name == shown[-1] else widths[name]) for name in shown),
        ]
        self.table.show(
            self._rows,
            lambda entity: [self._first_cell(snapshot, entity), *(cell(entity, name) for name in shown)],
            key=lambda entity: entity,
            sort_keys={0: partial(_order, names=names)}
            | {column: partial(by_value, name) for column, name in enumerate(shown, 1)},
            search=lambda entity: " ".join(
                _searched(each, snapshot.staged.names) for each in (entity, *stored.get(entity, {}).values())
            ),
        )
        self._entitle(len(declared) - len(shown))

    def _entitle(self, hidden: int) -> None:
        note = f"{len(self._rows):,}" + (
            f" · {hidden} more {'column' if hidden == 1 else 'columns'}" if hidden else ""
        )
        if question := self._question:
            value = "any value" if question.value is None else brief(question.value, self.names, 3)
            self.listing.set_title(f"Who has {question.attribute}: {value}", note)
            self.table.empty = f"No {self.scope} has it. Press {key_of(self.app, 'back')} to see them all."
        else:
            self.listing.set_title(self.title, note)
            self.table.empty = (
                f"No {self.scope} has a value yet. Press {{new}} to add one, or {{import}} to import CSV."
            )

    def on_resize(self) -> None:
        self.call_after_refresh(self._lay_out)
        self.call_after_refresh(self.describe)

    @on(Table.Highlighted, "Declarations > Table")
    def _bring_column_into_view(self, event: Table.Highlighted) -> None:
        if event.item is not None and event.item not in self._columns:
            self._lay_out()

    def describe_value(self) -> None:
        entity = self.table.current
        self.detail.set_title("" if entity is None else label_of(self, entity))
        self.detail.show("" if entity is None else self.about(entity))

    def about(self, entity: ResourceId) -> Content:
        snapshot, scope = self.snapshot, self.scope
        staged, live = (
            edits.entities(each, scope).get(entity, {}) for each in (snapshot.staged, snapshot.live)
        )
        return value_facts(edits.declarations(snapshot.staged, scope), staged, live, self.names)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "back":
            return self._question is not None
        if action == "who_has":
            return self.declared_table.current is not None
        if action in ("new", "import", "export"):
            return True
        # A key pressed among the declarations must not reach a row that has no cursor in sight.
        return self.table.current is not None and not self.declared_table.has_focus

    @on(Table.Selected, ".values Table")
    def _chosen(self) -> None:
        self.action_edit()

    @flow
    async def action_new(self) -> None:
        if (entity := await entity_flows.set_values(self, self.scope, None)) is not None:
            self.select(entity)

    @flow
    async def action_edit(self) -> None:
        if self.table.current is not None:
            await entity_flows.set_values(
                self, self.scope, self.table.current, self.declared_table.current or ""
            )

    @flow
    async def action_delete(self) -> None:
        if self.table.current is not None:
            await entity_flows.delete(self, self.scope, self.table.current)

    @flow
    async def action_who_has(self) -> None:
        attribute = self.declared_table.current
        if attribute and (question := await entity_flows.ask_who_has(self, self.scope, attribute)):
            self._question = question
            self.declared_table.select(question.attribute)
            self.table.set_query("")
            self.table.focus()
            self.draw()

    def action_back(self) -> None:
        self._question = None
        self.draw()

    @flow
    async def action_import(self) -> None:
        await csv_flows.import_table(self, self.scope)

    @flow
    async def action_export(self) -> None:
        await csv_flows.export_table(self, self.scope)


def _fitting(widths: dict[str, int], wanted: str | None, room: int) -> list[str]:
    """The first run of columns that fits and holds `wanted`. Its last one may be cut short."""
    names = list(widths)
    for start in range(len(names)):
        shown: list[str] = []
        left = room
        for name in names[start:]:
            if shown and left < min(widths[name], _NARROWEST + 4) + 2:
                break
            shown.append(name)
            left -= widths[name] + 2
        if wanted in shown or wanted not in widths:
            return shown
    return []


class ResourcesView(EntitiesView):
    title = "Resources"
    scope = Scope.RESOURCE
