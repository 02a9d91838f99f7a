"""What a probe of a target finds, as plain data. Imports none of the Ethereum libraries."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ondac_tui.policy.values import Address


class Guarded(StrEnum):
    ENFORCED = "enforced"
    NOT_WIRED = "not wired"
    BYPASSABLE = "bypassable"
    UNKNOWN = "unknown"

    @property
    def words(self) -> str:
        longer = {
            Guarded.NOT_WIRED: "not wired to this context",
            Guarded.BYPASSABLE: "callable around the gateway",
        }
        return longer.get(self, self.value)


@dataclass(frozen=True, slots=True)
class Wires:
    """What a contract says of itself, and None where it does not say. It proves nothing."""

    has_code: bool
    # Of an EIP-1967 proxy, directly or through its beacon.
    implementation: Address | None = None
    owner: Address | None = None
    pending_owner: Address | None = None
    authority: Address | None = None
    # `Protected.ondacContext()`.
    context: Address | None = None


class Trial(NamedTuple):
    """A call to simulate."""

    caller: Address
    target: Address
    data: bytes
    value: int = 0


class Judgement(NamedTuple):
    state: Guarded
    evidence: str
