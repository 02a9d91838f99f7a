"""Analyses in a thread, stopped as soon as nobody waits for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from ondac_tui.policy.analysis.solver import Cancellation
from ondac_tui.ui.services import Services

T = TypeVar("T")


async def analyse(owner: Services, work: Callable[[Cancellation], T]) -> T:
    """Cancelling the flow that awaits this interrupts the solver too."""
    cancellation = Cancellation()
    try:
        return await owner.shell.jobs.run("Analysing access", lambda _: work(cancellation), quiet=True)
    finally:
        cancellation.cancel()
