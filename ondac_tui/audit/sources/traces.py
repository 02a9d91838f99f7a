"""Call traces, by whichever method the node has. They show every request, caught or not."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ondac_tui.audit.node import IncompleteReplyError, Node, required
from ondac_tui.audit.sources.frames import Reading, Traced, from_call_tree, from_flat_traces
from ondac_tui.chain.errors import MethodMissing, RpcError
from ondac_tui.chain.node_errors import is_pruned
from ondac_tui.printable import printable

CALL_TRACER = {"tracer": "callTracer"}


@dataclass
class TraceFilter:
    """The node finds the transactions that reach the context; only those are fetched whole."""

    node: Node
    context: str
    name = "trace_filter"

    def read(self, blocks: Collection[int]) -> Reading:
        try:
            hits = self.node.search(self.name, min(blocks), max(blocks), {"toAddress": [self.context]})
            # In place of a transaction that it cannot trace, Erigon lists an error that names none.
            if any(hit.get("error") and not hit.get("transactionHash") for hit in hits):
                return Reading([], set(blocks))
            places = {
                hit["transactionHash"]: hit["blockNumber"] for hit in hits if hit.get("transactionHash")
            }
            found = [each for each in from_flat_traces(self._whole(places)) if each.hash in places]
        except RpcError as error:
            if is_pruned(error):
                return Reading([], set(blocks))
            raise
        if len(found) < len(places):
            raise IncompleteReplyError("the trace of a transaction that it had listed")
        return Reading(found, set())

    def _whole(self, places: dict[str, Any]) -> list[Any]:
        replies = self.node.ask_all([("trace_transaction", (transaction,)) for transaction in places])
        if any(isinstance(reply, MethodMissing) for reply in replies):
            numbers = {block if isinstance(block, str) else hex(block) for block in places.values()}
            replies = self.node.ask_all([(self.name, ({"fromBlock": n, "toBlock": n},)) for n in numbers])
        return [trace for reply in replies for trace in required(reply, "a transaction's trace")]


@dataclass
class TraceBlock:
    node: Node
    name = "trace_block"

    def read(self, blocks: Collection[int]) -> Reading:
        reading, busy = Reading([], set()), transactions_in(self.node, blocks)
        replies = self.node.ask_all([(self.name, (hex(block),)) for block in busy])
        for (block, hashes), reply in zip(busy.items(), replies, strict=True):
            if is_pruned(reply):
                reading.unread.add(block)
                continue
            found = from_flat_traces(required(reply, f"the traces of block {block}"))
            if not found:
                # Anvil answers so for a block that it does not have.
                raise IncompleteReplyError(f"the traces of the {len(hashes)} transactions in block {block}")
            reading.transactions.extend(found)
        return reading


@dataclass
class DebugBlock:
    node: Node
    name = "debug_traceBlockByNumber"

    def read(self, blocks: Collection[int]) -> Reading:
        reading, busy = Reading([], set()), transactions_in(self.node, blocks)
        replies = self.node.ask_all([(self.name, (hex(block), CALL_TRACER)) for block in busy])
        for (block, hashes), reply in zip(busy.items(), replies, strict=True):
            if is_pruned(reply):
                reading.unread.add(block)
                continue
            # The request succeeds even when each of its items is an error.
            items = required(reply, f"the traces of block {block}")
            _add_trees(reading, block, hashes, [item.get("error") or item.get("result") for item in items])
        return reading


@dataclass
class DebugTransaction:
    node: Node
    name = "debug_traceTransaction"

    def read(self, blocks: Collection[int]) -> Reading:
        reading, busy = Reading([], set()), transactions_in(self.node, blocks)
        calls = [(self.name, (each, CALL_TRACER)) for hashes in busy.values() for each in hashes]
        replies = iter(self.node.ask_all(calls))
        for block, hashes in busy.items():
            _add_trees(reading, block, hashes, [next(replies) for _ in hashes])
        return reading


def transactions_in(node: Node, blocks: Collection[int]) -> dict[int, list[str]]:
    """The blocks that are not empty, with their transactions' hashes."""
    headers = node.headers(blocks)
    return {block: header["transactions"] for block, header in headers.items() if header["transactions"]}


def _add_trees(reading: Reading, block: int, hashes: list[str], trees: list[Any]) -> None:
    if any(is_pruned(tree) for tree in trees):
        reading.unread.add(block)
        return
    if len(trees) != len(hashes):
        raise IncompleteReplyError(f"a trace for each transaction in block {block}")
    for transaction, tree in zip(hashes, trees, strict=True):
        if isinstance(tree, str):
            raise IncompleteReplyError(f"the trace of {transaction} ({printable(tree[:200])})")
        if "type" not in required(tree, f"the trace of {transaction}"):
            # A node that ignores `callTracer` sends opcodes, or nothing, and always will.
            reading.unread.add(block)
            return
        reading.transactions.append(Traced(block, transaction, from_call_tree(tree)))
