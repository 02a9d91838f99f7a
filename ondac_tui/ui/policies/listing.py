"""The list of policies, each marked with how far it is from the chain."""

from __future__ import annotations

from ondac_tui.ui.policies.drafts import RuleDrafts
from ondac_tui.ui.text import MUTED, WARN, safe
from ondac_tui.ui.widgets.rows import Cell
from ondac_tui.ui.widgets.table import Column, Table

_MARKS = {"edited": safe("*", f"bold {WARN}"), "staged": safe("●", WARN), "new": safe("+", f"bold {WARN}")}


class PolicyList(Table):
    def __init__(self, drafts: RuleDrafts) -> None:
        super().__init__(
            [Column(""), Column("", 1)],
            header=False,
            empty="No policies yet. Press {new} to write one, or to start from a template.",
            copy_text=lambda name: self.snapshot.staged.policies[name].text or "",
            id="policy-table",
        )
        self._drafts = drafts
        self._listed: tuple[object, object] = (None, None)

    def state_of(self, name: str) -> str:
        """ "edited" has a draft; "staged" and "new" wait to be signed; empty is as on the chain."""
        staged, signed = self.snapshot.staged, self.snapshot.live.policies.get(name)
        if self._drafts.text(staged, name) is not None:
            return "edited"
        return "" if staged.policies.get(name) == signed else "staged" if signed else "new"

    def draw(self) -> None:
        policies, signed = self.snapshot.staged.policies, self.snapshot.live.policies
        if self._listed[0] is policies and self._listed[1] is signed:
            return
        self._listed = (policies, signed)

        def cells(name: str) -> list[Cell]:
            return [
                name,
                _MARKS.get(self.state_of(name)) or safe("↗" if policies[name].reference else "", MUTED),
            ]

        def searched(name: str) -> str:
            return f"{name} {policies[name].description} {policies[name].text or ''}"

        self.show(sorted(policies, key=str.casefold), cells, search=searched)
