"""A pane that shows one of several views, under a strip of their names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from textual import events
from textual.app import ComposeResult
from textual.containers import Container

from ondac_tui.ui.actions import with_keys
from ondac_tui.ui.pane import Jump, Pane, Place
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import ACCENT, MUTED, Part, join
from ondac_tui.ui.widgets.lines import Lines
from ondac_tui.ui.widgets.table import Table


class PaneView(Services, Container):
    title = ""
    table: Table

    @property
    def main_table(self) -> Table:
        """It takes the focus when the view is chosen."""
        return self.table

    def redraw(self) -> None:
        raise NotImplementedError


V = TypeVar("V", bound=PaneView)


class ViewsPane(Pane, Generic[V]):
    DEFAULT_CSS = "ViewsPane > Lines { height: 1; overflow-y: hidden; }"

    def __init__(self, views: Sequence[V], id: str | None) -> None:
        super().__init__(id=id)
        self.views, self.view = views, views[0]
        self._strip = Lines(id="views")

    def compose(self) -> ComposeResult:
        yield self._strip
        for view in self.views:
            view.display = view is self.view
            yield view

    def note(self) -> Part:
        return with_keys(self.app, "{next_view} next view"), MUTED

    def redraw(self) -> None:
        titles = (
            (f" {view.title} ", f"bold reverse {ACCENT}" if view is self.view else MUTED)
            for view in self.views
        )
        self._strip.show_lines([join(" ", *titles, "   ", self.note())])
        self.view.redraw()

    def switch_to(self, view: V) -> None:
        self.screen.minimize()
        self.view.display = False
        self.view, view.display = view, True
        self.redraw()
        self.screen.set_focus(view.main_table)

    def action_next_view(self) -> None:
        self.switch_to(self.views[(self.views.index(self.view) + 1) % len(self.views)])

    def on_click(self, event: events.Click) -> None:
        edge = 1
        for view in self.views if event.widget is self._strip else ():
            edge += len(view.title) + 2
            if event.screen_x < edge:
                self.switch_to(view)
                return

    def jumps(self) -> Iterable[Jump]:
        return (Jump(view.title, Place("view", view.title)) for view in self.views)

    def reveal(self, place: Place) -> None:
        self.switch_to(next((view for view in self.views if view.title == place.key), self.view))
