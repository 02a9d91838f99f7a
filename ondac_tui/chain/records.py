"""What the chain layer hands upwards, as plain data. Imports none of the Ethereum libraries."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, Literal

from ondac_tui.chain.operations import step_hashes
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address
from ondac_tui.wording import show_duration

NO_STEP = bytes(32)


@dataclass(frozen=True, slots=True)
class Call:
    # None creates a contract.
    to: Address | None
    data: bytes = field(repr=False)
    value: int = 0
    label: str = field(default="", compare=False)


@dataclass(frozen=True, slots=True)
class Receipt:
    transaction: str
    block: int
    succeeded: bool
    gas_used: int
    contract: Address | None
    logs: tuple[dict[str, Any], ...] = field(repr=False)
    call: Call


Stage = Literal["simulating", "pending", "confirmed", "reconnecting", "reading"]


@dataclass(frozen=True, slots=True)
class Progress:
    stage: Stage
    label: str
    transaction: str = ""
    done: int = 0
    total: int = 0

    def __str__(self) -> str:
        stage = "waiting for the node to answer" if self.stage == "reconnecting" else self.stage
        count = f" {self.done} of {self.total}" if self.total else ""
        transaction = f" ({self.transaction[:10]}…)" if self.transaction else ""
        return f"{self.label or 'Transaction'}: {stage}{count}{transaction}"


OnProgress = Callable[[Progress], None]


@dataclass(frozen=True, slots=True)
class Head:
    number: int
    hash: str
    # The pending block's: an idle node's latest block keeps an old timestamp.
    time: int


@dataclass(frozen=True, slots=True)
class Description:
    version: int
    revision: int
    last_serial: int
    last_block: int
    created_block: int
    engine: Address
    gateway: Address
    # None under `pkh`.
    registry: Address | None
    administrators: tuple[Address, ...]
    threshold: int
    delay: int
    next_step: bytes | None


@dataclass(frozen=True, slots=True)
class Deployment:
    context: Address
    engine: Address
    gateway: Address
    registry: Address | None
    transactions: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Event:
    """One of a context's chained events. `topics` and `data` are the log as the node gave it."""

    name: str
    serial: int
    previous_block: int
    block: int
    block_hash: str
    transaction: str
    log_index: int
    fields: Mapping[str, Any] = field(repr=False, compare=False)
    topics: tuple[str, ...] = field(repr=False)
    data: bytes = field(repr=False)


@dataclass(frozen=True, slots=True)
class Change:
    revision: int
    expiry: int
    # The first step's hash, which commits to all the others.
    steps: bytes

    @property
    def id(self) -> bytes:
        return keccak(self.revision.to_bytes(32) + self.expiry.to_bytes(32) + self.steps)


@dataclass(frozen=True, slots=True)
class Approval:
    administrator: Address
    key: Address
    # Empty if the key consents by sending a transaction itself.
    signature: bytes = field(repr=False)


@dataclass(frozen=True)
class Proposal:
    change: Change
    steps: tuple[bytes, ...] = field(repr=False)
    # All that are known, posted or not.
    approvals: tuple[Approval, ...] = ()
    posted_steps: int = 0
    posted_approvals: tuple[Approval, ...] = ()
    # Where the chain first saw it; 0 if it has not.
    block: int = 0
    ready_at: int | None = None
    cancelled_by: Address | None = None
    applied_steps: int = 0
    # The administrators who were counted when it was executed.
    signers: tuple[Address, ...] = ()
    # The id of a change that was executed without being posted: no event tells its expiry.
    executed_as: bytes = b""

    @cached_property
    def id(self) -> bytes:
        return self.executed_as or self.change.id

    @property
    def hex(self) -> str:
        return f"0x{self.id.hex()}"

    @property
    def short(self) -> str:
        return self.hex[:10]

    @property
    def is_whole(self) -> bool:
        """Whether `steps` are all the steps, and exactly the ones that approvals sign."""
        return bool(self.steps) and self.hashes[0] == self.change.steps

    @cached_property
    def hashes(self) -> list[bytes]:
        """Step i is sent with `hashes[i + 1]`."""
        return step_hashes(self.steps)


class State(StrEnum):
    INCOMPLETE = "incomplete"
    OPEN = "open"
    APPROVED = "approved"
    WAITING = "waiting"
    READY = "ready"
    UNFINISHED = "unfinished"
    APPLIED = "applied"
    DROPPED = "dropped"
    OVERTAKEN = "overtaken"
    EXPIRED = "expired"
    CANCELLED = "cancelled"

    @property
    def is_live(self) -> bool:
        return self not in (State.APPLIED, State.DROPPED, State.OVERTAKEN, State.EXPIRED, State.CANCELLED)


@dataclass(frozen=True, slots=True)
class Status:
    proposal: Proposal
    state: State
    counted: tuple[Address, ...]
    # They signed, but their approval is not counted today.
    lapsed: tuple[Address, ...]
    waiting_for: tuple[Address, ...]
    threshold: int
    time: int
    # While it can still be executed: one for each of `counted`.
    approvals: tuple[Approval, ...] = ()

    @property
    def missing(self) -> int:
        needs_approvals = self.state in (State.INCOMPLETE, State.OPEN)
        return max(self.threshold - len(self.counted), 0) if needs_approvals else 0

    @property
    def expires_in(self) -> int:
        return max(self.proposal.change.expiry - self.time, 0)

    @property
    def ready_in(self) -> int | None:
        ready_at = self.proposal.ready_at
        return None if ready_at is None else max(ready_at - self.time, 0)

    @property
    def summary(self) -> str:
        signed = f"{len(self.counted)} of {self.threshold} signed"
        expiry = f"expires in {show_duration(self.expires_in)}"
        return {
            State.INCOMPLETE: "not all of its steps are posted, so it cannot be reviewed yet",
            State.OPEN: f"{signed}; {expiry}",
            State.APPROVED: f"approved, {signed}; {expiry}",
            State.WAITING: f"approved; can be executed in {show_duration(self.ready_in or 0)}",
            State.READY: f"its delay is over, so it can be executed; {expiry}",
            State.UNFINISHED: f"stopped after step {self.proposal.applied_steps}; it must be finished",
            State.APPLIED: "applied",
            State.DROPPED: f"replaced by another change after step {self.proposal.applied_steps}",
            State.OVERTAKEN: "overtaken by another change; it can be restaged",
            State.EXPIRED: "expired; it can be restaged",
            State.CANCELLED: "cancelled",
        }[self.state]


@dataclass(frozen=True, slots=True)
class Outcome:
    status: Literal["applied", "proposed", "scheduled"]
    proposal: Proposal
    transactions: tuple[str, ...]
    gas_used: int


@dataclass(frozen=True, slots=True)
class Question:
    who: Address
    target: Address
    data: bytes
    value: int = 0
    request: bytes = b""
    # Whether `who` is the calling key; otherwise it is an identity, taken to call with a valid key.
    is_key: bool = False


@dataclass(frozen=True, slots=True)
class Verdict:
    subject: Address
    cause: Cause
    detail: int

    @property
    def permit(self) -> bool:
        return self.cause is Cause.NONE


@dataclass(frozen=True, slots=True)
class Denial:
    subject: Address
    target: Address
    selector: bytes
    cause: Cause
    detail: int


@dataclass(frozen=True, slots=True)
class Attempt:
    """A real request, and what came of it."""

    verdict: Verdict
    receipt: Receipt
    # Why a permitted call failed, or that a denied one went through.
    failure: str = ""


@dataclass(frozen=True, slots=True)
class Delegate:
    key: Address
    kind: str
    valid_to: int


@dataclass(frozen=True, slots=True)
class Identity:
    address: Address
    # As contracts see it. For a deactivated identity that is the identity's own, original key.
    owner: Address
    delegates: tuple[Delegate, ...] = ()
    deactivated: bool = False

    @property
    def keys(self) -> tuple[Address, ...]:
        return tuple(dict.fromkeys([self.owner, *(delegate.key for delegate in self.delegates)]))
