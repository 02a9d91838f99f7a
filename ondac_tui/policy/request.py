"""A request, what a rule can learn about the world, and the causes of a denial."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Value


class Cause(IntEnum):
    """As in `contracts/Denial.sol`."""

    NONE = 0
    UNBOUND = 1
    FROZEN = 2
    HELD = 3
    WRONG_PATTERN = 4
    SUSPENDED = 5
    KEY_NOT_VALID = 6
    MISSING_PARAMETER = 7
    CLAUSE_FAILED = 8
    BROKEN_ENGINE = 9
    BROKEN_REFERENCE = 10


@dataclass(frozen=True, slots=True)
class Request:
    subject: Address
    target: Address
    # The call data, selector first. Rules read arguments from these bytes, as the engine does.
    data: bytes
    value: int = 0
    parameters: Mapping[str, Value] = field(default_factory=dict)


class World(Protocol):
    """Everything outside the request. None is undefined."""

    def stored(self, scope: Scope, entity: ResourceId | None, name: str) -> Value | None:
        """An attribute's stored value, never its default. `entity` is None in the state scope."""

    def env(self, name: str) -> int | None:
        """`time`, `block` or `chain`."""

    def used(self, meter: str, subject: Address) -> int | None:
        """What a meter has counted in its current period."""

    def view(self, contract: Address, data: bytes) -> bytes | None:
        """The reply to a view call; None if it failed."""
