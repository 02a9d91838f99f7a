"""The Access pane: who can call what under the staged context, and the saved cases."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

from textual.binding import BindingType

from ondac_tui.ui.access.cases import Cases
from ondac_tui.ui.access.grid import Grid
from ondac_tui.ui.access.lookups import WhatCanDo, WhoCanCall
from ondac_tui.ui.access.view import AccessView
from ondac_tui.ui.actions import bind
from ondac_tui.ui.messages import Jump, Place
from ondac_tui.ui.text import WARN, Part
from ondac_tui.ui.views_pane import ViewsPane


class AccessPane(ViewsPane[AccessView]):
    BINDINGS: ClassVar[list[BindingType]] = [bind("next_view", "Next view of access", short="view")]

    def __init__(self, *, id: str | None = None) -> None:
        self._cases = Cases()
        super().__init__([Grid(), WhoCanCall(), WhatCanDo(), self._cases], id)

    def note(self) -> Part:
        return ("with the staged changes", WARN) if self.snapshot.has_staged else ""

    def jumps(self) -> Iterable[Jump]:
        yield from super().jumps()
        yield from (Jump(name, Place("case", name)) for name in sorted(self.snapshot.staged.cases))

    def reveal(self, place: Place) -> None:
        if place.kind == "case":
            self.switch_to(self._cases)
            self._cases.table.select(place.key)
        else:
            super().reveal(place)
