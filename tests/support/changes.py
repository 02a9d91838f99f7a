"""Steps that tests of the Changes pane share."""

from __future__ import annotations

from collections.abc import Callable

from ondac_tui.model.context import Context
from ondac_tui.ui.access.report import AccessReportView
from ondac_tui.ui.changes.review import ReviewScreen
from ondac_tui.workspace.workspace import Workspace
from tests.support.ui import Ui


def workspace_of(ui: Ui) -> Workspace:
    assert ui.app.workspace is not None
    return ui.app.workspace


async def stage(ui: Ui, *edits: Callable[[Context], Context]) -> None:
    for edit in edits:
        workspace_of(ui).staging.stage(edit)
    await ui.settle()


async def sees(ui: Ui, words: str, selector: str = "#dialog") -> None:
    """Wait for words in a dialog, or another widget, however they are wrapped."""
    await ui.until(lambda: ui.app.screen.query(selector) and words in ui.text_of(selector))


async def review(ui: Ui, *keys: str) -> None:
    """Open the review, and wait for its access report."""
    await ui.press(*keys or ["ctrl+r"])
    await reviewing(ui)


async def reviewing(ui: Ui) -> None:
    await ui.until(lambda: isinstance(ui.app.screen, ReviewScreen))
    await ui.until(lambda: ui.app.screen.query_one(AccessReportView).report)
    await ui.settle()


async def sign(ui: Ui, headline: str = "✓ Confirmed", key: str = "enter") -> None:
    """Take an offer of the open review, and close it."""
    await ui.press(key)
    await sees(ui, headline)
    await ui.press("enter")
