"""The Attributes pane."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType

from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from ondac_tui.ui.actions import bind
from ondac_tui.ui.attributes.entities import ResourcesView
from ondac_tui.ui.attributes.meters import MetersView
from ondac_tui.ui.attributes.state import StateView
from ondac_tui.ui.attributes.subjects import SubjectsView, known_subjects
from ondac_tui.ui.attributes.view import View
from ondac_tui.ui.pane import Jump, Pane, Place
from ondac_tui.ui.text import ACCENT, MUTED, join
from ondac_tui.ui.widgets.lines import Lines


class AttributesPane(Pane):
    DEFAULT_CSS = "AttributesPane #views { height: 1; overflow-y: hidden; }"
    BINDINGS: ClassVar[list[BindingType]] = [bind("next_view", "Next view of attributes", show=False)]

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.subjects, self.resources = SubjectsView(self), ResourcesView(self)
        self.state, self.meters = StateView(self), MetersView(self)
        self.views: list[View] = [self.subjects, self.resources, self.state, self.meters]
        self.view = self.views[0]
        self._strip = Lines(id="views")

    def compose(self) -> ComposeResult:
        yield self._strip
        for view in self.views:
            view.display = view is self.view
            yield view

    def redraw(self) -> None:
        titles = (
            (f" {view.title} ", f"bold reverse {ACCENT}" if view is self.view else MUTED)
            for view in self.views
        )
        self._strip.show_lines([join(" ", *titles, self.view.hint("   {next_view} next view"))])
        self.view.redraw()

    def enter(self) -> None:
        is_first = self._last_focused is None
        super().enter()
        if is_first:
            self.screen.set_focus(self.view.main_table)

    def _switch_to(self, view: View) -> None:
        self.screen.minimize()
        self.view.display = False
        self.view, view.display = view, True
        self.redraw()
        self.screen.set_focus(view.main_table)

    def action_next_view(self) -> None:
        self._switch_to(self.views[(self.views.index(self.view) + 1) % len(self.views)])

    def on_click(self, event: events.Click) -> None:
        edge = 1
        for view in self.views if event.widget is self._strip else ():
            edge += len(view.title) + 2
            if event.screen_x < edge:
                self._switch_to(view)
                return

    def jumps(self) -> Iterable[Jump]:
        context = self.snapshot.staged
        yield from (Jump(view.title, Place("view", view.title)) for view in self.views)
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
            self._switch_to(entities)
            entities.select(place.key)
            self.screen.set_focus(entities.table)
        elif place.kind == "attribute":
            scope, name = place.key
            scopes = {Scope.SUBJECT: self.subjects, Scope.RESOURCE: self.resources, Scope.STATE: self.state}
            self._show_declared(scopes[scope], name)
        elif place.kind == "meter":
            self._show_declared(self.meters, place.key)
        else:
            self._switch_to(next((view for view in self.views if view.title == place.key), self.view))

    def _show_declared(self, view: View, name: str) -> None:
        self._switch_to(view)
        view.declared_table.select(name)
        self.screen.set_focus(view.declared_table)
