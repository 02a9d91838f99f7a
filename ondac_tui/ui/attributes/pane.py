"""The Attributes pane."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

from textual.binding import BindingType

from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from ondac_tui.ui.actions import bind
from ondac_tui.ui.attributes.entities import ResourcesView
from ondac_tui.ui.attributes.meters import MetersView
from ondac_tui.ui.attributes.state import StateView
from ondac_tui.ui.attributes.subjects import SubjectsView, known_subjects
from ondac_tui.ui.attributes.view import View
from ondac_tui.ui.pane import Jump, Place
from ondac_tui.ui.views_pane import ViewsPane


class AttributesPane(ViewsPane[View]):
    BINDINGS: ClassVar[list[BindingType]] = [bind("next_view", "Next view of attributes", show=False)]

    def __init__(self, *, id: str | None = None) -> None:
        self.subjects, self.resources = SubjectsView(), ResourcesView()
        self.state, self.meters = StateView(), MetersView()
        super().__init__([self.subjects, self.resources, self.state, self.meters], id)

    def enter(self) -> None:
        is_first = self._last_focused is None
        super().enter()
        if is_first:
            self.screen.set_focus(self.view.main_table)

    def jumps(self) -> Iterable[Jump]:
        context = self.snapshot.staged
        yield from super().jumps()
        yield from (
            Jump(f"{scope}.{name}", Place("attribute", (scope, name))) for scope, name in context.attributes
        )
        yield from (Jump(f"used.{name}", Place("meter", name)) for name in context.meters)
        for subject in known_subjects(self.snapshot):
            yield Jump(context.names.get(subject) or subject.hex, Place("subject", subject))
        for resource in context.resources:
            label = resource.hex if isinstance(resource, Address) else str(resource)
            yield Jump(label, Place("resource", resource))

    def reveal(self, place: Place) -> None:
        if place.kind in ("subject", "resource"):
            entities = self.subjects if place.kind == "subject" else self.resources
            self.switch_to(entities)
            entities.select(place.key)
            self.screen.set_focus(entities.table)
        elif place.kind == "attribute":
            scope, name = place.key
            scopes = {Scope.SUBJECT: self.subjects, Scope.RESOURCE: self.resources, Scope.STATE: self.state}
            self._show_declared(scopes[scope], name)
        elif place.kind == "meter":
            self._show_declared(self.meters, place.key)
        else:
            super().reveal(place)

    def _show_declared(self, view: View, name: str) -> None:
        self.switch_to(view)
        view.declared_table.select(name)
        self.screen.set_focus(view.declared_table)
