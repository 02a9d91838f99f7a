"""Which sources a node offers, and reading each block with the best one that can."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import Any, Protocol

from ondac_tui.audit.coverage import EVENTS_ONLY, Coverage
from ondac_tui.audit.node import Node
from ondac_tui.audit.sources.frames import Reading, Traced
from ondac_tui.audit.sources.replay import Replay
from ondac_tui.audit.sources.traces import CALL_TRACER, DebugBlock, DebugTransaction, TraceBlock, TraceFilter
from ondac_tui.chain.errors import MethodMissing, NodeUnreachable, RpcError
from ondac_tui.chain.node_errors import is_pruned


class Source(Protocol):
    name: str

    def read(self, blocks: Collection[int]) -> Reading:
        """Raises on a fault that may pass, so that the blocks are read again."""


class Ladder:
    def __init__(self, node: Node, context: str, gateway: str, created_block: int) -> None:
        self._node = node
        self._context = context
        self._created_block = created_block
        self._tracers: list[Source] = [
            TraceFilter(node, context),
            TraceBlock(node),
            DebugBlock(node),
            DebugTransaction(node),
        ]
        self._replay = Replay(node, context, gateway)
        self._offered: dict[str, bool] = {}

    def best(self) -> str:
        return next((source.name for source in self._tracers if self._offers(source)), self._replay.name)

    def read(
        self, first: int, last: int, witnesses: Mapping[str, int]
    ) -> tuple[list[Traced], list[Coverage]]:
        """`witnesses` are transactions known to have reached the context, with their blocks."""
        unread, transactions = set(range(first, last + 1)), list[Traced]()
        read_with: dict[int, str] = {}
        for source in (*self._tracers, self._replay):
            if not unread or (source is not self._replay and not self._offers(source)):
                continue
            try:
                found, still_unread = source.read(unread)
            except MethodMissing:
                if source is self._replay:
                    raise
                self._offered[source.name] = False
                continue
            done = unread - still_unread
            found = [each for each in found if each.block in done]
            # A creation is no call to the context, so a filter does not list it.
            expected = {
                tx for tx, block in witnesses.items() if block in done and block > self._created_block
            }
            # A node that has dropped its traces may simply answer that there are none.
            if source is self._replay or expected <= {each.hash for each in found}:
                transactions += filter(self._reaches_context, found)
                read_with.update(dict.fromkeys(done, source.name))
                unread -= done
        return transactions, _runs(range(first, last + 1), read_with)

    def _reaches_context(self, transaction: Traced) -> bool:
        return bool(transaction.inferred) or any(frame.enters(self._context) for frame in transaction.frames)

    def _offers(self, source: Source) -> bool:
        if source.name not in self._offered:
            # Providers refuse a method in every way, so only a second failure tells it from a passing fault.
            self._offered[source.name] = self._answers(source.name) or self._answers(source.name)
        return self._offered[source.name]

    def _answers(self, method: str) -> bool:
        block = hex(self._created_block)
        params: Sequence[Any]
        if method == TraceFilter.name:
            params = ({"fromBlock": block, "toBlock": block, "toAddress": [self._context]},)
        elif method == DebugTransaction.name:
            header = self._node.headers([self._created_block])[self._created_block]
            params = (next(iter(header["transactions"]), f"0x{0:064x}"), CALL_TRACER)
        else:
            params = (block,) if method == TraceBlock.name else (block, CALL_TRACER)
        (reply,) = self._node.ask_all([(method, params)])
        if isinstance(reply, NodeUnreachable):
            # Some gateways refuse a method with an HTTP error. If the node is really gone, this raises.
            self._node.ask("eth_blockNumber")
        return not isinstance(reply, RpcError) or is_pruned(reply)


def _runs(blocks: range, read_with: Mapping[int, str]) -> list[Coverage]:
    runs = ((source, list(run)) for source, run in groupby(blocks, lambda n: read_with.get(n, EVENTS_ONLY)))
    return [Coverage(run[0], run[-1], source) for source, run in runs]
