"""What a change does to access, for the review and approval screens."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from textual.content import Content
from textual.message import Message
from textual.widget import Widget

from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.report import AccessReport, Line
from ondac_tui.model.context import Context
from ondac_tui.printable import printable
from ondac_tui.ui.access.background import analyse
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import BAD, GOOD, MUTED, WARN, hanging, safe
from ondac_tui.workspace.analysis_connected import review_access

if TYPE_CHECKING:
    from textual.geometry import Size

    from ondac_tui.workspace.workspace import Workspace

_STYLES = {"alarm": f"bold {BAD}", "warning": WARN, "calm": GOOD, "plain": "", "muted": MUTED}
_MOST_LINES = 300


def report_lines(report: AccessReport) -> list[Line]:
    lines = report.styled_lines()
    if not report.widens:
        # Under a title that says "access" already.
        lines[0] = lines[0]._replace(text=report.summary[:1].upper() + report.summary[1:])
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [
            Line(f"… and {len(lines) - _MOST_LINES:,} more lines, which `plan` shows.", "muted", 1)
        ]
    return lines


def wrapped(lines: list[Line], width: int) -> Content:
    """The headline of a widening is a banner, so that it stands out without colour too."""
    rows: list[Content] = []
    for line in lines:
        if line.depth == 0 and line.tone == "alarm":
            banner = safe(line.text).wrap(max(8, width - 2))
            rows += (
                row.pad_left(1).truncate(width, pad=True).stylize(f"bold reverse {BAD}") for row in banner
            )
        else:
            first, *rest = hanging(
                Content(" " * (2 * line.depth)), safe(line.text, _STYLES[line.tone]), width - 2
            )
            rows += (first, *(row.pad_left(2) for row in rest))
    return Content("\n").join(rows)


class AccessReportView(Services, Widget):
    DEFAULT_CSS = "AccessReportView { height: auto; }"

    class Finished(Message):
        """`report` is set, or is None because the analysis failed."""

    def __init__(self, told: Iterable[str] = ()) -> None:
        """`told` are the warnings that are on the screen already."""
        super().__init__()
        self._told = {f"! {printable(warning)}" for warning in told}
        self.report: AccessReport | None = None
        self.is_working = False
        self._lines: list[Line] = []

    def show(self, workspace: Workspace, before: Context, after: Context) -> None:
        self.report, self.is_working = None, True
        self._draw([Line("Working out what this change does to access…", "warning")])
        self._analyse(workspace, before, after)

    @flow(group="access")
    async def _analyse(self, workspace: Workspace, before: Context, after: Context) -> None:
        try:
            self.report = await analyse(
                self, lambda stop: review_access(workspace, before, after, cancellation=stop)
            )
            self._draw([line for line in report_lines(self.report) if line.text not in self._told])
        except OndacError as error:
            self._draw([Line(f"ACCESS MAY WIDEN: the change could not be analysed. {error}", "alarm")])
        self.is_working = False
        self.post_message(self.Finished())

    def _draw(self, lines: list[Line]) -> None:
        self._lines = lines
        self.refresh(layout=True)

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return wrapped(self._lines, width).plain.count("\n") + 1 if self._lines else 0

    def render(self) -> Content:
        return wrapped(self._lines, self.size.width)
