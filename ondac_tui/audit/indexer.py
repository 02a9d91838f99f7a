"""Brings the index up to the chain's head, one whole range of blocks at a time."""

from __future__ import annotations

import math
import threading
import time
from bisect import bisect_left
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ondac_tui.audit.coverage import Coverage, quality
from ondac_tui.audit.interpreter import Interpreter
from ondac_tui.audit.node import IncompleteReplyError, Node
from ondac_tui.audit.sources.frames import Json, Traced, quantity
from ondac_tui.audit.sources.ladder import Ladder
from ondac_tui.audit.store import Mark, Store
from ondac_tui.audit.timeline import MissingEventError, Timeline
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.errors import NoContext, RpcError
from ondac_tui.chain.rpc import Rpc, eth_call
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

# A range widens while it is read quickly, so that progress shows and little is lost to an interruption.
_FIRST_WIDTH = 256
_WIDEST = 16_384
_RANGE_SECONDS = 1.0
_SURVEY_SECONDS = 600
_TRIAL_WIDTH = 16


class Indexing(NamedTuple):
    """Blocks read and to read; `pause` is the seconds of a wait for the node's rate limit."""

    done: int
    total: int
    pause: float = 0


class _Fetched(NamedTuple):
    logs: list[Json]
    transactions: list[Traced]
    coverage: list[Coverage]
    headers: Mapping[int, Json]


class _Deployment(NamedTuple):
    gateway: Address
    created_block: int


class Indexer:
    """For one thread at a time. Other processes may index into the same store."""

    def __init__(
        self, rpc: Rpc, context: Address, store: Store, cancel: threading.Event | None = None
    ) -> None:
        self._node = Node(rpc, cancel or threading.Event(), self._paused)
        self._context = context
        self._store = store
        self._timeline = Timeline(store)
        self._width = _FIRST_WIDTH
        self._deployment = _Deployment(context, -1)
        self._ladder: Ladder | None = None
        self._surveyed = -math.inf
        self._position = Indexing(0, 0)
        self._progress: Callable[[Indexing], None] = lambda _: None
        # The best source that the node offers; empty before the first `sync`.
        self.source = ""

    def sync(self, progress: Callable[[Indexing], None] = lambda _: None) -> None:
        """If it raises, the ranges before the one that failed are stored, and the next call goes on."""
        self._progress = progress
        try:
            while not self._catch_up():
                pass
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            # Replies are used as they come: checking each field first would double the time of indexing.
            raise OndacError(
                f"The node at {self._node.rpc.safe_url} gave blocks, logs or traces in an unexpected form.",
                "Nothing of that reply was stored. If this goes on, use another node.",
            ) from error

    def _catch_up(self) -> bool:
        """False if the chain or the index moved in a way that calls for a fresh look."""
        head = self._node.ask("eth_getBlockByNumber", "latest", False)
        end, tip = quantity(head["number"]), self._store.tip()
        survey_is_due = time.monotonic() - self._surveyed > _SURVEY_SECONDS
        if tip == (end, head["hash"]) and not survey_is_due:
            return True
        if tip and self._node.block_hashes([tip.block]) != [tip.hash]:
            self._rewind_to_chain()
        described = self._describe()
        deployment = _Deployment(described["gateway"], described["createdBlock"])
        if self._ladder is None or survey_is_due or deployment != self._deployment:
            self._deployment = deployment
            self._ladder = self._survey()
        tip = self._store.tip()
        start = first = tip.block + 1 if tip else deployment.created_block
        while first <= end:
            self._position = Indexing(first - start, end - start + 1)
            self._progress(self._position)
            began, last = time.monotonic(), min(end, first + self._width - 1)
            due = described["lastSerial"] if described["lastBlock"] <= last else 0
            tip = self._index(self._ladder, tip, first, last, due)
            if tip is None:
                return False
            self._adjust_width(last - first + 1, time.monotonic() - began)
            first = last + 1
        self.source = self._ladder.best()
        return True

    def _index(self, ladder: Ladder, tip: Mark | None, first: int, last: int, due: int) -> Mark | None:
        """The new tip, or None if the chain was reorganised or another process stored these blocks first."""
        marks = [*([tip] if tip else []), Mark(last, self._node.block_hashes([last])[0] or "")]
        try:
            fetched = self._fetch(ladder, first, last)
        except (RpcError, IncompleteReplyError):
            if self._moved(marks):
                return None
            raise
        if self._moved(marks) or not self._timeline.load(tip):
            return None
        interpreter = Interpreter(self._context, self._deployment.gateway, self._timeline, self._node)
        try:
            entries, logs = interpreter.read(fetched.logs, fetched.transactions, fetched.headers)
            self._timeline.expect(due)
        except MissingEventError as error:
            # The node had left it out of an earlier answer, perhaps, which no check could tell at the time.
            self._store.rewind(error.after_block)
            raise
        if not self._store.append(tip, marks[-1], fetched.coverage, entries, logs):
            return None
        self._timeline.stored(marks[-1])
        return marks[-1]

    def _fetch(self, ladder: Ladder, first: int, last: int) -> _Fetched:
        addresses = [self._context.hex, self._deployment.gateway.hex]
        logs = [
            log
            for log in self._node.search("eth_getLogs", first, last, {"address": addresses})
            if log["address"].lower() in addresses and not log.get("removed")
        ]
        witnesses = {log["transactionHash"]: quantity(log["blockNumber"]) for log in logs}
        transactions, coverage = ladder.read(first, last, witnesses)
        headers = self._node.headers({*witnesses.values(), *(each.block for each in transactions)})
        places = [*witnesses.items(), *((each.hash, each.block) for each in transactions)]
        if any(transaction not in headers[block]["transactions"] for transaction, block in places):
            raise IncompleteReplyError("the same blocks in each of its answers")
        return _Fetched(logs, transactions, coverage, headers)

    def _moved(self, marks: list[Mark]) -> bool:
        return self._node.block_hashes([mark.block for mark in marks]) != [mark.hash for mark in marks]

    def _rewind_to_chain(self) -> None:
        """A block's hash covers all before it, so the marks that are still on the chain come first."""
        marks = self._store.marks()
        kept = bisect_left(marks, True, key=lambda mark: self._moved([mark]))
        self._store.rewind(marks[kept - 1].block if kept else -1)

    def _describe(self) -> Json:
        context = artifact("Context")
        method, params = eth_call(self._context, context.encode("describe"), "latest")
        reply = self._node.ask(method, *params)
        if reply == "0x":
            raise NoContext(f"There is no context at {self._context} any more.", "Was the node reset?")
        described: Json = context.decode("describe", reply)
        return described

    def _survey(self) -> Ladder:
        """Ask again what the node offers, and take back blocks that it can now read with a better source."""
        self._node.forget_limits()
        gateway, created_block = self._deployment
        ladder = Ladder(self._node, self._context.hex, gateway.hex, created_block)
        self.source = ladder.best()
        oldest = {quality(run.source): run for run in reversed(self._store.coverage())}
        for run in sorted(run for rank, run in oldest.items() if rank < quality(self.source)):
            trial = self._fetch(ladder, run.first, min(run.last, run.first + _TRIAL_WIDTH - 1)).coverage
            if all(quality(each.source) > quality(run.source) for each in trial):
                self._store.rewind(run.first - 1)
                break
        self._surveyed = time.monotonic()
        return ladder

    def _adjust_width(self, width: int, seconds: float) -> None:
        if seconds > 2 * _RANGE_SECONDS:
            self._width = max(1, self._width // 2)
        elif seconds < _RANGE_SECONDS and width == self._width:
            self._width = min(_WIDEST, self._width * 2)

    def _paused(self, seconds: float) -> None:
        self._progress(self._position._replace(pause=seconds))
