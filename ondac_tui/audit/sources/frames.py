"""A transaction's calls in one form, whichever method traced it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ondac_tui.model.context import Pattern
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

Json = Mapping[str, Any]


class Frame(NamedTuple):
    """Addresses and data stay as the node spelled them, since most frames are never looked at again."""

    depth: int
    # `call`, `staticcall`, `delegatecall`, `callcode`, `create` and so on.
    kind: str
    sender: str
    to: str
    input: str
    # None if the node left it out, as some do for a frame that reverted.
    output: str | None
    error: str = ""

    def enters(self, contract: str) -> bool:
        """Whether `contract` ran on its own storage. A DELEGATECALL only borrows its code."""
        return self.to == contract and self.kind in ("call", "staticcall")


class Asked(NamedTuple):
    """A request that the context decided. What its frame does not tell is None."""

    key: Address
    target: Address
    data: bytes
    value: int = 0
    request: bytes = b""
    subject: Address | None = None
    cause: Cause | None = None
    detail: int = 0
    pattern: Pattern = Pattern.DELEGATION


class Traced(NamedTuple):
    block: int
    hash: str
    # Each call before the calls that it made.
    frames: tuple[Frame, ...]
    # In place of frames: the denial that a replay suggests.
    inferred: Asked | None = None


class Reading(NamedTuple):
    """What a source found, and the blocks for which the node no longer has what the source needs."""

    transactions: list[Traced]
    unread: set[int]


def from_flat_traces(traces: Iterable[Json]) -> list[Traced]:
    """The reply of `trace_block`, `trace_filter` or `trace_transaction`."""
    groups: defaultdict[str, list[Json]] = defaultdict(list)
    for trace in traces:
        # A block's reward belongs to no transaction.
        if trace.get("transactionHash"):
            groups[trace["transactionHash"]].append(trace)
    return [
        Traced(
            quantity(group[0]["blockNumber"]),
            transaction,
            tuple(_flat_frame(trace) for trace in sorted(group, key=lambda trace: trace["traceAddress"])),
        )
        for transaction, group in groups.items()
    ]


def from_call_tree(root: Json) -> tuple[Frame, ...]:
    """The reply of the `callTracer` for one transaction."""
    frames, pending = [], [(0, root)]
    while pending:
        depth, call = pending.pop()
        error = call.get("error") or ""
        frames.append(
            Frame(
                depth,
                call["type"].lower(),
                call["from"].lower(),
                (call.get("to") or "").lower(),
                call.get("input") or "0x",
                call.get("output") or "0x",
                error,
            )
        )
        pending.extend((depth + 1, inner) for inner in reversed(call.get("calls") or ()))
    return tuple(frames)


def quantity(value: int | str) -> int:
    return value if isinstance(value, int) else int(value, 16)


def _flat_frame(trace: Json) -> Frame:
    action = trace["action"]
    return Frame(
        len(trace["traceAddress"]),
        action.get("callType") or trace["type"],
        action.get("from", "").lower(),
        (action.get("to") or "").lower(),
        action.get("input") or "0x",
        (trace.get("result") or {}).get("output"),
        trace.get("error") or "",
    )
