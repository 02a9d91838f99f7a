"""Analyses in a thread, stopped as soon as nobody waits for them."""

from __future__ import annotations

from asyncio import CancelledError
from collections.abc import Callable
from typing import TypeVar

from ondac_tui.policy.analysis.solver import Cancellation
from ondac_tui.ui.services import Services

T = TypeVar("T")

# Work on a rule that is being typed waits this long. A thread that computes slows a key down by half, and
# after a shorter gap the next key is usually on its way.
TYPING_PAUSE_SECONDS = 0.5


async def analyse(owner: Services, work: Callable[[Cancellation], T], stop: Cancellation | None = None) -> T:
    """Cancelling the flow that awaits this interrupts the solver too, at the event loop's next turn."""
    cancellation = stop or Cancellation()
    try:
        return await owner.shell.jobs.run("Analysing access", lambda _: work(cancellation), quiet=True)
    except CancelledError:
        cancellation.cancel()
        raise
