"""What the node has said about view calls and meters, kept so that a preview need not ask."""

from __future__ import annotations

import time
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.rpc import Rpc
from ondac_tui.model.context import Context
from ondac_tui.policy.values import Address
from ondac_tui.workspace.snapshot import Snapshot

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

ViewKey = tuple[Address, bytes]
MeterKey = tuple[str, Address]

# An idle chain's clock moves with no new block, and a reply may depend on it.
FRESH_SECONDS = 10
MAX_REMEMBERED = 50_000


@dataclass(frozen=True, slots=True)
class Answer(Generic[V]):
    value: V
    block: str
    # The chain's time, and ours, when it was given.
    chain_time: int
    given_at: float

    def is_fresh(self, snapshot: Snapshot) -> bool:
        return self.block == snapshot.reading.head.hash and time.monotonic() - self.given_at < FRESH_SECONDS


class Answers(Generic[K, V]):
    def __init__(self) -> None:
        self._answers: dict[K, Answer[V]] = {}

    def get(self, key: K) -> Answer[V] | None:
        return self._answers.get(key)

    def put(self, snapshot: Snapshot, keys: Collection[K], values: Collection[V]) -> None:
        if len(self._answers) > MAX_REMEMBERED:
            self._answers = {}
        stamp = snapshot.reading.head.hash, snapshot.now, time.monotonic()
        self._answers.update({key: Answer(value, *stamp) for key, value in zip(keys, values, strict=True)})


@dataclass
class Replies:
    rpc: Rpc
    views: Answers[ViewKey, bytes | None] = field(default_factory=Answers)
    counts: Answers[MeterKey, int] = field(default_factory=Answers)

    def fetch(self, snapshot: Snapshot, views: Collection[ViewKey], meters: Collection[MeterKey]) -> None:
        client = ContextClient(self.rpc, snapshot.reading)
        if views:
            self.views.put(snapshot, views, client.probe(list(views)))
        if meters:
            self.counts.put(snapshot, meters, client.used(list(meters)))


class Lookup:
    """Answers one evaluation's questions from what is remembered, and notes what is missing or old."""

    def __init__(
        self, replies: Replies, snapshot: Snapshot, context: Context, now: int, *, asks: bool = False
    ) -> None:
        self._replies = replies
        self._snapshot = snapshot
        self._context = context
        self._now = now
        self._asks = asks
        self.old_views: set[ViewKey] = set()
        self.old_meters: set[MeterKey] = set()
        self.lacking: dict[str, None] = {}

    def view(self, contract: Address, data: bytes) -> bytes | None:
        answer = self._replies.views.get((contract, data))
        if answer is None or not answer.is_fresh(self._snapshot):
            if self._asks:
                self._replies.fetch(self._snapshot, [(contract, data)], ())
                answer = self._replies.views.get((contract, data))
            else:
                self.old_views.add((contract, data))
        if answer is None:
            self.lacking[f"the reply of {self._snapshot.name(contract)}"] = None
        return answer.value if answer else None

    def used(self, name: str, subject: Address) -> int | None:
        meter = self._context.meters.get(name)
        if meter is None or meter != self._snapshot.live.meters.get(name):
            # A meter that is new, or defined anew, starts from nothing.
            return 0
        answer = self._replies.counts.get((name, subject))
        if answer is None or not answer.is_fresh(self._snapshot):
            if self._asks:
                self._replies.fetch(self._snapshot, (), [(name, subject)])
                answer = self._replies.counts.get((name, subject))
            else:
                self.old_meters.add((name, subject))
        if answer is None:
            self.lacking[f"the count of meter {name}"] = None
            return None
        return answer.value if answer.chain_time // meter.period == self._now // meter.period else 0
