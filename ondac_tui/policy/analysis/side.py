"""What is analysed: a bound rule at a target, and the example that an analysis gives back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from ondac_tui.policy.analysis.attributes import Column, Place
from ondac_tui.policy.analysis.views import Reply
from ondac_tui.policy.request import Request
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Expr, Scope, walk
from ondac_tui.policy.values import Address, ResourceId, Value


class Store(Protocol):
    def column(self, scope: Scope, name: str) -> Column: ...


@dataclass(frozen=True, slots=True)
class Side:
    """One side of a comparison."""

    bound: BoundRule
    target: Address
    # The attributes' values. Without a store they range over all values, stored or not.
    store: Store | None = None

    def nodes(self) -> Iterator[Expr]:
        yield from walk(self.bound.rule)
        for _, amount in self.bound.charges:
            yield from walk(amount)


@dataclass(frozen=True, slots=True)
class Facts:
    """A `World` that holds just what one rule reads for one request."""

    # None: not stored.
    attributes: Mapping[Place, Value | None] = field(default_factory=dict)
    environment: Mapping[str, int] = field(default_factory=dict)
    meters: Mapping[str, int] = field(default_factory=dict)
    replies: Mapping[tuple[Address, bytes], Reply] = field(default_factory=dict)

    def stored(self, scope: Scope, entity: ResourceId | None, name: str) -> Value | None:
        return self.attributes.get((scope, entity, name))

    def env(self, name: str) -> int | None:
        return self.environment.get(name)

    def used(self, meter: str, subject: Address) -> int | None:
        return self.meters.get(meter, 0)

    def view(self, contract: Address, data: bytes) -> bytes | None:
        reply = self.replies.get((contract, data))
        return reply.output if reply else None


@dataclass(frozen=True, slots=True)
class Example:
    """A request that one side permits and the other denies, as the evaluator has confirmed."""

    request: Request
    permitted_in: Facts
    denied_in: Facts
    # Whether these are the attributes that the contexts really store.
    is_stored: bool = False
