"""The line that says what the app is waiting for."""

from __future__ import annotations

from itertools import cycle

from textual.content import Content
from textual.widget import Widget

from ondac_tui.ui.jobs import Job
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import ACCENT, MUTED, join, safe

_BAR_CELLS = 16


def describe(job: Job) -> Content:
    step = job.step
    parts = [safe(job.label)]
    if step and step.total:
        filled = _BAR_CELLS * min(step.done, step.total) // step.total
        bar = join(("━" * filled, ACCENT), ("─" * (_BAR_CELLS - filled), MUTED))
        parts.append(join(bar, f" {step.done:,}/{step.total:,}"))
    if step and step.text != job.label:
        parts.append(safe(step.text, MUTED))
    if step and step.tx:
        parts.append(safe(f"pending {step.tx[:10]}…", MUTED))
    return join(*parts, sep="  ")


class Activity(Services, Widget):
    DEFAULT_CSS = """
    Activity { height: 1; padding: 0 1; visibility: hidden; text-wrap: nowrap; text-overflow: ellipsis; }
    """

    def on_mount(self) -> None:
        self._spinner = cycle("◐◓◑◒")
        self.set_interval(0.12, self._tick)

    def _tick(self) -> None:
        busy = bool(self.shell.jobs.shown)
        if busy != self.visible:
            self.visible = busy
        if busy:
            self.refresh()

    def render(self) -> Content:
        jobs = self.shell.jobs.shown
        if not jobs:
            return Content("")
        others = f"  and {len(jobs) - 1} more" if len(jobs) > 1 else ""
        return join((next(self._spinner), ACCENT), " ", describe(jobs[-1]), (others, MUTED))
