"""How each run of blocks was read, and what that leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

REPLAY = "replay"
EVENTS_ONLY = "events"


class Coverage(NamedTuple):
    first: int
    last: int
    # A trace method's name, `REPLAY` or `EVENTS_ONLY`.
    source: str


def quality(source: str) -> int:
    """All trace methods show the same."""
    return {EVENTS_ONLY: 0, REPLAY: 1}.get(source, 2)


def describe_sources(best: str) -> str:
    if best == REPLAY:
        return "gateway events and replay (this node has no traces)"
    return f"gateway events and call traces ({best})"


def blind_spots(coverage: Sequence[Coverage]) -> list[str]:
    """What the index cannot show, a sentence each."""
    sentences = []
    if replayed := [run for run in coverage if run.source == REPLAY]:
        sentences.append(
            f"No traces for {_blocks(replayed)}: denials there are inferred by replay. One that an outer "
            "contract caught or an earlier transaction in its block caused is missing, and so are permits "
            "outside the gateway."
        )
    if unread := [run for run in coverage if run.source == EVENTS_ONLY]:
        sentences.append(
            f"This node can neither trace nor replay {_blocks(unread)}: denials that reverted there are "
            "missing until a node that keeps history is used."
        )
    return sentences


def _blocks(runs: Sequence[Coverage]) -> str:
    first, last = runs[0].first, runs[-1].last
    if first == last:
        return f"block {first:,}"
    if len(runs) == 1:
        return f"blocks {first:,} to {last:,}"
    return f"{sum(run.last - run.first + 1 for run in runs):,} blocks between {first:,} and {last:,}"
