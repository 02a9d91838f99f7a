"""What a change does to access, as the commands show it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ondac_tui.cli.output import Output
from ondac_tui.workspace.progress import Step

if TYPE_CHECKING:
    from ondac_tui.workspace.analysis import AccessReport
    from ondac_tui.workspace.review import Review
    from ondac_tui.workspace.workspace import Workspace

_COLOURS = {"alarm": "red", "warning": "yellow", "calm": "green"}
_INDEX_SECONDS = 5.0
# With --yes nobody waits to read the report, so it should not hold up the change.
_BRIEF_SECONDS, _BRIEF_LINES = 2.0, 60


def access_of(
    review: Review, out: Output, workspace: Workspace | None = None, *, brief: bool = False
) -> AccessReport:
    """With a workspace, the recorded requests are tried too."""
    from ondac_tui.workspace.analysis import compare_access

    if out.can_ask:
        out.progress(Step("Working out what the change does to access"))
    if brief:
        return compare_access(review.before, review.after, impact_seconds=_BRIEF_SECONDS)
    if workspace is None:
        return compare_access(review.before, review.after)
    from ondac_tui.workspace.analysis_connected import review_access

    return review_access(workspace, review.before, review.after, index_seconds=_INDEX_SECONDS)


def show_access(report: AccessReport, out: Output, *, brief: bool = False) -> None:
    lines = report.styled_lines()
    shown = lines[:_BRIEF_LINES] if brief else lines
    for line in shown:
        out.line("  " * line.depth + line.text, _COLOURS.get(line.tone))
    if len(shown) < len(lines):
        out.line(f"  … and {len(lines) - len(shown):,} more lines, which `plan` shows.")
