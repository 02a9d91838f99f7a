"""What a candidate context would decide, with no call to the node on the way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ondac_tui.model import deciding
from ondac_tui.model.context import Context
from ondac_tui.model.identity import address_book
from ondac_tui.model.problems import unknown
from ondac_tui.model.requests import binding_for
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.decision import Decision
from ondac_tui.policy.explanation import ClauseResult, explain
from ondac_tui.policy.request import Cause, Request, World
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Scope, Used, walk
from ondac_tui.policy.values import Address, ResourceId, Value
from ondac_tui.workspace.board import Board
from ondac_tui.workspace.replies import Answers, Lookup, Replies
from ondac_tui.workspace.requests import Requests
from ondac_tui.workspace.snapshot import Snapshot


@dataclass(frozen=True, slots=True)
class WhatIf:
    # None stands for an attribute that is not stored.
    attributes: Mapping[tuple[Scope, ResourceId | None, str], Value | None] = field(default_factory=dict)
    time: int | None = None


AS_IT_IS = WhatIf()


@dataclass(frozen=True, slots=True)
class MeterUse:
    name: str
    used: int | None
    resets_at: int


@dataclass(frozen=True, slots=True)
class Preview:
    decision: Decision
    clauses: tuple[ClauseResult, ...]
    # What has never been fetched, in words. While there is any, the decision is provisional.
    lacking: tuple[str, ...]
    # What the deployed contracts decide; None until fetched, and again once the context has changed.
    on_chain: Decision | None
    meters: tuple[MeterUse, ...]
    # Whether `fetch` would learn something.
    stale: bool


class _SupposedWorld(deciding.ContextWorld):
    def __init__(self, context: Context, what_if: WhatIf, env: Mapping[str, int], lookup: Lookup) -> None:
        super().__init__(context, env, lookup.used, lookup.view)
        self._supposed = what_if.attributes
        self.lookup = lookup

    def stored(self, scope: Scope, entity: ResourceId | None, name: str) -> Value | None:
        if (scope, entity, name) in self._supposed:
            return self._supposed[scope, entity, name]
        return super().stored(scope, entity, name)


class Previews:
    def __init__(self, board: Board, replies: Replies, requests: Requests) -> None:
        self._board = board
        self._replies = replies
        self._requests = requests
        self._verdicts: Answers[tuple[Any, ...], Decision] = Answers()

    def preview(self, context: Context, request: Request, what_if: WhatIf = AS_IT_IS) -> Preview:
        snapshot = self._board.snapshot
        return self._evaluate(snapshot, context, request, self._world(snapshot, context, what_if))

    def fetch(self, context: Context, request: Request, what_if: WhatIf = AS_IT_IS) -> Preview:
        snapshot = self._board.snapshot
        # One batch gets the questions that can be known in advance. Those that depend on a reply follow.
        dry_run = self._world(snapshot, context, what_if)
        self._evaluate(snapshot, context, request, dry_run)
        self._replies.fetch(snapshot, dry_run.lookup.old_views, dry_run.lookup.old_meters)
        verdict = self._verdicts.get(key := _verdict_key(snapshot, request))
        if verdict is None or not verdict.is_fresh(snapshot):
            self._verdicts.put(snapshot, [key], self._requests.decide([request]))
        return self._evaluate(snapshot, context, request, self._world(snapshot, context, what_if, asks=True))

    def world(self, context: Context, what_if: WhatIf = AS_IT_IS) -> World:
        """View calls and meters that were never fetched are undefined in it."""
        return self._world(self._board.snapshot, context, what_if)

    def fetching_world(self, context: Context) -> World:
        return self._world(self._board.snapshot, context, AS_IT_IS, asks=True)

    def meter_counts(self, meter: str, subjects: Sequence[Address]) -> dict[Address, int]:
        snapshot = self._board.snapshot
        if meter not in snapshot.staged.meters:
            raise unknown("meter", meter, snapshot.staged.meters)
        if snapshot.staged.meters[meter] == snapshot.live.meters.get(meter):
            self._replies.fetch(snapshot, (), [(meter, subject) for subject in subjects])
        lookup = Lookup(self._replies, snapshot, snapshot.staged, snapshot.now)
        return {subject: lookup.used(meter, subject) or 0 for subject in subjects}

    def _world(
        self, snapshot: Snapshot, context: Context, what_if: WhatIf, *, asks: bool = False
    ) -> _SupposedWorld:
        now = snapshot.now if what_if.time is None else what_if.time
        env = {"time": now, "block": snapshot.block + 1, "chain": snapshot.chain_id}
        return _SupposedWorld(context, what_if, env, Lookup(self._replies, snapshot, context, now, asks=asks))

    def _evaluate(
        self, snapshot: Snapshot, context: Context, request: Request, world: _SupposedWorld
    ) -> Preview:
        decision = deciding.decide(context, request, world)
        clauses: tuple[ClauseResult, ...] = ()
        meters: tuple[MeterUse, ...] = ()
        binding = binding_for(context, request)
        policy = context.policies.get(binding.policy) if binding else None
        if binding and policy and policy.text and decision.cause is not Cause.BROKEN_REFERENCE:
            bound = bound_rule(context, binding)
            clauses = tuple(explain(bound, request, world, address_book(context)))
            meters = _meter_uses(bound, request.subject, world)
        verdict, lookup = self._verdicts.get(_verdict_key(snapshot, request)), world.lookup
        is_fresh = verdict is not None and verdict.is_fresh(snapshot)
        return Preview(
            decision=decision,
            clauses=clauses,
            lacking=tuple(lookup.lacking),
            on_chain=verdict.value if verdict else None,
            meters=meters,
            stale=bool(lookup.old_views or lookup.old_meters) or not is_fresh,
        )


def _verdict_key(snapshot: Snapshot, request: Request) -> tuple[Any, ...]:
    # True equals 1 in Python, and not on chain.
    parameters = frozenset((name, type(value), value) for name, value in request.parameters.items())
    state = snapshot.revision, snapshot.live.frozen
    return state, request.subject, request.target, request.data, request.value, parameters


def _meter_uses(bound: BoundRule, subject: Address, world: World) -> tuple[MeterUse, ...]:
    if not bound.schema.meters:
        return ()
    names = {node.meter for node in walk(bound.rule) if isinstance(node, Used)}
    now = world.env("time") or 0
    return tuple(
        MeterUse(name, world.used(name, subject), (now // meter.period + 1) * meter.period)
        for name, meter in sorted(bound.schema.meters.items())
        if name in names or name in dict(bound.charges)
    )
