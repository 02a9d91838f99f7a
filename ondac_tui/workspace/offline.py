"""Decisions and reviews from contexts alone, with no node."""

from __future__ import annotations

from collections.abc import Iterable

from ondac_tui.model import validation
from ondac_tui.model.context import Context
from ondac_tui.model.deciding import ContextWorld, decide
from ondac_tui.model.diff import diff
from ondac_tui.model.edits import completed
from ondac_tui.policy.decision import Decision
from ondac_tui.policy.request import Request
from ondac_tui.policy.values import Address
from ondac_tui.workspace.review import Review


class _OfflineWorld(ContextWorld):
    """Remembers what it was asked and could only guess."""

    def __init__(self, context: Context, env: dict[str, int]) -> None:
        super().__init__(context, env)
        self.guesses: dict[str, None] = {}

    def env(self, name: str) -> int | None:
        value = super().env(name)
        if value is None:
            self.guesses[f"Offline, env.{name} is undefined unless it is given."] = None
        return value

    def used(self, meter: str, subject: Address) -> int | None:
        self.guesses[f"Offline, the meter {meter} counts as zero."] = None
        return 0

    def view(self, contract: Address, data: bytes) -> bytes | None:
        self.guesses["Offline, view calls cannot be made, so they are undefined."] = None
        return None


def review_offline(old: Context, new: Context) -> Review:
    """The differences between two contexts. With no chain there are no bytes, and so no steps."""
    after = completed(new, old)
    warnings = tuple(problem.message for problem in validation.warnings(after))
    return Review(
        old, after, tuple(diff(old, after)), (), warnings, steps=(), revision=0, threshold=0, delay=0
    )


def decide_offline(
    context: Context,
    requests: Iterable[Request],
    *,
    time: int | None = None,
    block: int | None = None,
    chain_id: int | None = None,
) -> tuple[list[Decision], list[str]]:
    """A decision for each request, and a warning for each way in which the chain could decide otherwise."""
    given = {"time": time, "block": block, "chain": chain_id}
    world = _OfflineWorld(context, {name: value for name, value in given.items() if value is not None})
    return [decide(context, request, world) for request in requests], list(world.guesses)
