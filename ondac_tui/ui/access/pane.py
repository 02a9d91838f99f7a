"""The Access pane: who can call what under the staged context, and the saved cases."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType

from ondac_tui.ui.access.cases import Cases
from ondac_tui.ui.access.grid import Grid
from ondac_tui.ui.access.lookups import WhatCanDo, WhoCanCall
from ondac_tui.ui.access.view import AccessView
from ondac_tui.ui.actions import bind
from ondac_tui.ui.messages import Jump, Place
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.text import ACCENT, MUTED, WARN, join
from ondac_tui.ui.widgets.lines import Lines


class AccessPane(Pane):
    DEFAULT_CSS = "AccessPane #views { height: 1; overflow-y: hidden; }"
    BINDINGS: ClassVar[list[BindingType]] = [bind("next_view", "Next view of access", short="view")]

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._cases = Cases()
        self.views: list[AccessView] = [Grid(), WhoCanCall(), WhatCanDo(), self._cases]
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
        staged = ("  with the staged changes", WARN) if self.snapshot.has_staged else ""
        self._strip.show_lines([join(" ", *titles, staged)])
        self.view.redraw()

    def _switch_to(self, view: AccessView) -> None:
        self.view.display = False
        self.view, view.display = view, True
        self.redraw()
        self.screen.set_focus(view.main_table)

    def action_next_view(self) -> None:
        if self.screen.maximized:
            self.screen.minimize()
        self._switch_to(self.views[(self.views.index(self.view) + 1) % len(self.views)])

    def on_click(self, event: events.Click) -> None:
        edge = 1
        for view in self.views if event.widget is self._strip else ():
            edge += len(view.title) + 2
            if event.screen_x < edge:
                self._switch_to(view)
                return

    def jumps(self) -> Iterable[Jump]:
        yield from (Jump(view.title, Place("view", view.title)) for view in self.views)
        yield from (Jump(name, Place("case", name)) for name in sorted(self.snapshot.staged.cases))

    def reveal(self, place: Place) -> None:
        if place.kind == "case":
            self._switch_to(self._cases)
            self._cases.main_table.select(place.key)
        else:
            self._switch_to(next((view for view in self.views if view.title == place.key), self.view))
