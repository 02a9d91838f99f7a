"""What was sent and is not over: waiting transactions, and a change that stopped between two steps."""

from __future__ import annotations

import time
from typing import ClassVar

from textual.binding import BindingType
from textual.content import Content

from ondac_tui.ui.actions import bind
from ondac_tui.ui.changes.section import Section, View
from ondac_tui.ui.changes.sending import speed_up
from ondac_tui.ui.changes.wording import span
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import STRONG, WARN, facts, join, safe
from ondac_tui.ui.widgets.table import Column
from ondac_tui.workspace.snapshot import PendingTransaction

_UNFINISHED = "Unfinished change"


def _cells(row: PendingTransaction | str) -> list[Content]:
    if isinstance(row, str):
        return [safe(f"! {row}", f"bold {WARN}")]
    return [join(("◔ ", WARN), safe(row.purpose or "Transaction"))]


class Underway(Section):
    """Takes no room while it is empty."""

    BINDINGS: ClassVar[list[BindingType]] = [
        bind("execute", "Finish the unfinished change"),
        bind("speed_up", short="speed up"),
    ]

    def __init__(self) -> None:
        super().__init__(
            "Under way", [Column("")], copy_text=lambda row: row if isinstance(row, str) else row.hash
        )
        self.display = False

    def redraw(self) -> None:
        snapshot = self.snapshot
        rows: list[PendingTransaction | str] = [*snapshot.pending, *[_UNFINISHED] * snapshot.unfinished]
        self.table.show(rows, _cells)
        self.display = bool(rows)
        self.styles.height = len(rows) + 2

    def view(self) -> View:
        row = self.table.current
        if not isinstance(row, PendingTransaction):
            hint = self.hint("Press {execute} to finish it. That needs no new signature.")
            return View(_UNFINISHED, join(self._unfinished_text(), hint, sep="\n\n"))
        waited = span(int(time.time()) - row.sent_at)
        text = join(
            (f"Pending for {waited}", f"bold {WARN}"),
            facts([("Purpose", safe(row.purpose))]) + safe(f"\n{row.hash}", lines=True),
            self.hint("It is recorded, so quitting loses nothing. Press {speed_up} if it is stuck."),
            sep="\n\n",
        )
        return View("Transaction", text)

    def _unfinished_text(self) -> Content:
        held = ", ".join(sorted(self.snapshot.held))
        return join(
            ("A change of several steps is applied only in part.", STRONG),
            safe(f" Until it is finished, every request to {held} is denied." if held else ""),
        )

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "execute":
            return self.snapshot.unfinished
        return action != "speed_up" or bool(self.snapshot.pending)

    @flow
    async def action_execute(self) -> None:
        await self.finish()

    async def finish(self) -> None:
        changes = self.workspace.changes
        body = join(
            self._unfinished_text(), "This sends the steps that remain, as they were signed.", sep="\n\n"
        )
        if await self.ask(Confirm("Finish the change?", body, "Finish", danger=False)):
            self.say((await self.job("Finishing the change", changes.resume)).summary)

    @flow
    async def action_speed_up(self) -> None:
        await speed_up(self)
