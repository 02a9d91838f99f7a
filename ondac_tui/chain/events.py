"""Fetch all of a context's events, and know that none is missing.

Each event carries a serial and the block of the one before it. So a reply with a gap is noticed,
and a node that caps `eth_getLogs` is read backwards from event to event, whatever lies between.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ondac_tui.chain.abi import artifact, from_hex
from ondac_tui.chain.errors import RpcError
from ondac_tui.chain.records import Description, Event, OnProgress, Progress, Receipt
from ondac_tui.chain.rpc import Rpc, checked
from ondac_tui.chain.transport import RpcCall
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

CHAINED = ("Created", "Changed", "Proposed", "StepPosted", "Approved", "Scheduled", "Cancelled", "Frozen")
# The caps that hosted nodes are known to have, in blocks.
_SPANS = (10_000, 2_000, 500, 100, 10, 5, 1)
_REORG_DEPTH = 32


class ChainMoved(OndacError):
    """The replies do not fit together. A reorganisation in mid-read does that; so do missing logs."""

    def __init__(self, rpc: Rpc) -> None:
        super().__init__(
            f"The node at {rpc.safe_url} does not give all of this context's events.",
            "Use a node that keeps old logs: names and rule text are stored in them.",
        )


def parse_event(log: Mapping[str, Any]) -> Event:
    name, fields = artifact("Context").decode_log(log) or ("", {})
    if name not in CHAINED:
        raise OndacError("An event of the context cannot be decoded.")
    link = fields.pop("link")
    return Event(
        name,
        link["serial"],
        link["previousBlock"],
        int(log["blockNumber"], 16),
        log["blockHash"],
        log["transactionHash"],
        int(log["logIndex"], 16),
        fields,
        tuple(log["topics"]),
        from_hex(log["data"]),
    )


def event_to_json(event: Event) -> dict[str, Any]:
    """The event as `eth_getLogs` spells it."""
    return {
        "blockNumber": hex(event.block),
        "blockHash": event.block_hash,
        "transactionHash": event.transaction,
        "logIndex": hex(event.log_index),
        "topics": list(event.topics),
        "data": f"0x{event.data.hex()}",
    }


def event_from_json(stored: Any) -> Event:
    try:
        return parse_event(stored)
    except (KeyError, TypeError, ValueError):
        raise OndacError("A stored event of the context is damaged.") from None


def events_in(receipt: Receipt, address: Address) -> list[Event]:
    return _events_of(address, receipt.logs)


def block_call(number: int) -> RpcCall:
    return "eth_getBlockByNumber", (hex(number), False)


def anchor_calls(known: Sequence[Event]) -> list[RpcCall]:
    """What shows whether `known` still stands: a block's hash vouches for all that came before it."""
    return [block_call(known[-1].block)] if known else []


def catch_up(
    rpc: Rpc,
    address: Address,
    description: Description,
    known: Sequence[Event],
    anchor: Sequence[Any],
    progress: OnProgress | None = None,
) -> tuple[Event, ...]:
    """The events up to the last that `description` counts. `anchor` answers `anchor_calls(known)`."""
    if not _is_run(known, 1, len(known)):
        known = ()
    if known and not _stands(known[-1], anchor[0]):
        known = _still_standing(rpc, known)
    if len(known) > description.last_serial:
        raise ChainMoved(rpc)
    if len(known) == description.last_serial:
        return tuple(known)
    # The last known event is fetched again, which ties the new ones to the same chain.
    first, first_block = (known[-1].serial, known[-1].block) if known else (1, description.created_block)
    logs = _logs(rpc, address, first_block, description.last_block)
    found = [each for each in logs or () if first <= each.serial <= description.last_serial]
    if not _is_run(found, first, description.last_serial):
        found = _walk_back(rpc, address, description, first, first_block, progress)
    if known and found[0] != known[-1]:
        raise ChainMoved(rpc)
    return (*known, *found[1:]) if known else tuple(found)


def _walk_back(
    rpc: Rpc,
    address: Address,
    description: Description,
    first: int,
    first_block: int,
    progress: OnProgress | None,
) -> list[Event]:
    found: list[Event] = []
    last, block, spans = description.last_serial, description.last_block, list(_SPANS)
    total = last - first + 1
    while last >= first:
        if progress is not None:
            progress(Progress("reading", "The context's history", done=len(found), total=total))
        logs = _logs(rpc, address, max(block - spans[0] + 1, first_block), block)
        part = [each for each in logs or () if first <= each.serial <= last]
        if part and _is_run(part, part[0].serial, last):
            found[:0] = part
            last, block = part[0].serial - 1, part[0].previous_block
        elif len(spans) > 1:
            del spans[0]
        else:
            raise ChainMoved(rpc)
    if not _stands(found[-1], rpc.read(anchor_calls(found))[0]):
        raise ChainMoved(rpc)
    return found


def _logs(rpc: Rpc, address: Address, first_block: int, last_block: int) -> list[Event] | None:
    """None if the node refuses. Providers word their caps in too many ways to go by the words."""
    query = {"address": address.hex, "fromBlock": hex(first_block), "toBlock": hex(last_block)}
    try:
        [logs] = rpc.read([("eth_getLogs", ({**query, "topics": [_topics()]},))])
    except RpcError as error:
        if error.code not in (400, 413):
            raise
        return None
    return _events_of(address, logs) if isinstance(logs, list) else None


def _topics() -> list[str]:
    return [artifact("Context").topic(name) for name in CHAINED]


def _events_of(address: Address, logs: Sequence[Mapping[str, Any]]) -> list[Event]:
    topics = _topics()
    ours = (log for log in logs if log["address"].lower() == address.hex and not log.get("removed"))
    return sorted((parse_event(log) for log in ours if log["topics"][0] in topics), key=lambda e: e.serial)


def _is_run(events: Sequence[Event], first: int, last: int) -> bool:
    return len(events) == last - first + 1 and all(e.serial == n for n, e in enumerate(events, first))


def _stands(event: Event, block: Any) -> bool:
    return checked(block) is not None and block["hash"] == event.block_hash


def _still_standing(rpc: Rpc, known: Sequence[Event]) -> Sequence[Event]:
    recent = list({event.block: event for event in known}.values())[-_REORG_DEPTH:]
    blocks = rpc.read([block_call(event.block) for event in recent])
    standing = [event for event, block in zip(recent, blocks, strict=True) if _stands(event, block)]
    return known[: standing[-1].serial] if standing else ()
