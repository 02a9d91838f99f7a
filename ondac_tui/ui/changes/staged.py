"""The staged differences, and their conflicts with the chain."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import ClassVar

from textual.binding import BindingType
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.diff import Difference
from ondac_tui.model.merge import Conflict, Side
from ondac_tui.model.unstaging import unstage
from ondac_tui.ui.actions import bind
from ondac_tui.ui.changes.section import Section, View
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import BAD, GOOD, MUTED, STRONG, WARN, facts, join, safe
from ondac_tui.ui.widgets.diff import diff_text
from ondac_tui.ui.widgets.table import Column
from ondac_tui.wording import count_of

# The diff at the right starts at the cursor, and runs on for a screenful.
_SHOWN_AT_ONCE = 60
_MARKS = {"added": ("+ ", GOOD), "removed": ("− ", BAD), "changed": ("~ ", WARN)}
_NOTHING_STAGED = (
    "Nothing is staged.\n\n"
    "Edit a policy ({pane_policies}), a binding ({pane_bindings}) or an attribute ({pane_attributes}), "
    "or import a context file ({import}). Edits wait here, and reach the chain only once they are signed."
)


def _brief(name: str) -> str:
    """A list is narrow, and what follows an address tells more than its middle. The diff shows it whole."""
    return re.sub(r"(0x[0-9a-fA-F]{4})[0-9a-fA-F]{32}(?=[0-9a-fA-F]{4}\b)", r"\1…", name)


def _cells(row: Difference | Conflict) -> list[Content]:
    if isinstance(row, Conflict):
        return [join(("! ", f"bold {BAD}"), safe(_brief(row.name)), ("  conflict", f"bold {BAD}"))]
    return [join(_MARKS[row.kind], safe(_brief(row.name)), (f"  {row.section}", MUTED))]


def _conflict_text(conflict: Conflict) -> Content:
    sides = (("It was", conflict.base), ("Yours", conflict.mine), ("On chain now", conflict.theirs))
    return facts((label, ("absent", MUTED) if side is None else side) for label, side in sides)


class Staged(Section):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("edit", "Settle this conflict, or all"),
        bind("delete", "Unstage this change"),
        bind("discard", short="discard all"),
        bind("undo", "Undo the last staging"),
    ]

    _drawn: tuple[Sequence[Difference], Sequence[Conflict]] | None = None

    def __init__(self) -> None:
        super().__init__("Staged", [Column("")], "Nothing is staged.")

    def redraw(self) -> None:
        differences, conflicts = self.snapshot.differences, self.snapshot.conflicts
        if self._drawn and self._drawn[0] is differences and self._drawn[1] is conflicts:
            return
        self._drawn = differences, conflicts
        contested = {(each.section, each.name) for each in conflicts}
        settled = (each for each in differences if (each.section, each.name) not in contested)
        rows: list[Difference | Conflict] = [*conflicts, *settled]
        self.table.show(rows, _cells, search=lambda row: f"{row.section} {row.name}")
        note = safe(count_of(len(conflicts), "conflict"), BAD) if conflicts else f"{len(differences):,}"
        self.set_title("Staged", note if rows else "")

    def view(self) -> View:
        row = self.table.current
        if isinstance(row, Conflict):
            text = join(
                ("Someone else changed this after you did.", STRONG),
                _conflict_text(row),
                self.hint("Press {edit} to keep yours or theirs. Until then, nothing can be signed."),
                sep="\n\n",
            )
            return View(f"Conflict in {_brief(row.name)}", text)
        if row is None:
            return View("Staged", self.hint(_NOTHING_STAGED))
        count = len(self.snapshot.differences)
        which = "it" if count == 1 else f"all {count:,} together"
        hint = self.hint(f"Not on chain yet. Press {{review}} to review and sign {which}.")
        below = range(self.table.cursor, min(self.table.row_count, self.table.cursor + _SHOWN_AT_ONCE))
        return View(_brief(row.name), hint, [self.table.source.item(index) for index in below])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        match action:
            case "edit":
                return bool(self.snapshot.conflicts)
            case "delete":
                return isinstance(self.table.current, Difference)
            case "discard":
                return self.snapshot.has_staged
            case "undo":
                return self.workspace.staging.can_undo
        return True

    @flow
    async def action_delete(self) -> None:
        difference, snapshot = self.table.current, self.snapshot
        if not isinstance(difference, Difference):
            return
        rest = await self.job("Checking", lambda _: unstage(snapshot.live, snapshot.staged, difference))
        if not await self.ask(Confirm("Unstage this change?", diff_text([difference]), "Unstage")):
            return

        def without_it(staged: Context) -> Context:
            if staged is not snapshot.staged:
                raise OndacError("The staged work changed meanwhile, so nothing was unstaged.", "Try again.")
            return rest

        await self.stage(without_it)

    @flow
    async def action_discard(self) -> None:
        count = count_of(len(self.snapshot.differences), "staged change")
        body = self.hint(f"This drops {count}. Until you quit, the {{undo}} key undoes it.").plain
        if await self.ask(Confirm("Discard all that is staged?", body, "Discard")):
            self.workspace.staging.discard()
            self.shell.publish()

    def action_undo(self) -> None:
        self.workspace.staging.undo()
        self.shell.publish()

    @flow
    async def action_edit(self) -> None:
        conflicts = self.snapshot.conflicts
        if not conflicts:
            return
        one = self.table.current if self.table.current in conflicts else conflicts[0]
        choices: list[Choice[tuple[Side, Conflict | None]]] = [
            Choice("Keep theirs", ("theirs", one), one.theirs or "absent"),
            Choice("Keep mine", ("mine", one), one.mine or "absent"),
        ]
        if len(conflicts) > 1:
            choices += [
                Choice(f"All {len(conflicts):,} theirs", ("theirs", None), "my other changes stay staged"),
                Choice(f"All {len(conflicts):,} mine", ("mine", None), "once signed, they replace theirs"),
            ]
        if (chosen := await self.ask(Picker(f"Settle {_brief(one.name)}", choices))) is None:
            return
        if self.snapshot.conflicts != conflicts:
            raise OndacError("The conflicts changed meanwhile, so none was settled.", "Read them again.")
        staging = self.workspace.staging
        await self.job("Settling", lambda _: staging.resolve(*chosen))
        self.table.move_to(0)
