"""A transaction on its way: its progress, its receipt, and offering more for it."""

from __future__ import annotations

from textual.content import Content

from ondac_tui.ui.changes.wording import span
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import ACCENT, GOOD, MUTED, WARN, join, safe
from ondac_tui.wording import count_of
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Step

_BAR_CELLS = 32
_HEADLINES = {"applied": "Confirmed", "proposed": "Proposed", "scheduled": "Scheduled"}


def progress_text(step: Step, seconds: float) -> Content:
    # A transaction counts for a little once it is begun, and for more once it is broadcast.
    done = min(1.0, (step.done + (0.7 if step.tx else 0.2)) / (step.total or 1))
    filled = round(_BAR_CELLS * done)
    count = f"  {step.done:,} of {step.total:,} mined" if step.total > 1 else ""
    return join(
        ("Pending  " if step.tx else "Sending  ", f"bold {WARN}"),
        ("━" * filled, ACCENT),
        ("─" * (_BAR_CELLS - filled), MUTED),
        count,
        (f"  {span(int(seconds))}\n", MUTED),
        safe(step.tx, MUTED),
    )


def receipt_text(outcome: Outcome) -> Content:
    headline = safe(f"✓ {_HEADLINES.get(outcome.status, 'Done')}. ", f"bold {GOOD}")
    last = [safe(each, MUTED) for each in outcome.transactions[-1:]]
    return join(join(headline, safe(outcome.summary)), *last, sep="\n")


async def speed_up(owner: Services) -> None:
    changes, waiting = owner.workspace.changes, count_of(len(owner.snapshot.pending), "waiting transaction")
    body = f"This sends your {waiting} again, with a higher fee. Only one copy can be mined."
    if await owner.ask(Confirm("Speed up?", body, "Speed up", danger=False)):
        sent = await owner.job("Speeding up", lambda progress: changes.speed_up(progress=progress))
        owner.say(f"Sent again as {sent[:10]}…")
