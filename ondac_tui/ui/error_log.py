"""Errors, which stay until they are read and can be read again."""

from __future__ import annotations

from textual.app import ComposeResult

from ondac_tui.errors import OndacError
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.simple import Notice
from ondac_tui.ui.text import BAD, MUTED, Part, error_text, join
from ondac_tui.ui.widgets.panel import Scroller


class ErrorNotice(Notice):
    def __init__(self, error: OndacError) -> None:
        super().__init__("That did not work", error_text(error), danger=True)
        self.error = error


class ErrorLog(Dialog[None]):
    """What is wrong now, then what went wrong earlier, newest first."""

    DEFAULT_CSS = "ErrorLog Scroller { height: auto; max-height: 70vh; padding: 0 1; }"

    def __init__(self) -> None:
        super().__init__("Errors and warnings")

    def _standing(self) -> list[Part]:
        if self.shell.workspace is None:
            return []
        snapshot = self.snapshot
        standing: list[Part] = [(f"Connection lost: {snapshot.offline}", BAD)] if snapshot.offline else []
        for key, mismatch in snapshot.mismatches.items():
            binding = snapshot.live.bindings.get(key)
            function = binding.function.name if binding else f"0x{key.selector.hex()}"
            standing.append(join((f"MISMATCH in {key.target}.{function}", f"bold {BAD}"), mismatch, sep="\n"))
        return standing

    def compose_body(self) -> ComposeResult:
        entries = [*self._standing(), *map(error_text, reversed(self.shell.errors[-100:]))]
        body = Scroller()
        body.show(join(*entries or [("Nothing has gone wrong.", MUTED)], sep="\n\n"))
        yield body
