"""Everything that a screen shows about a context, at one moment."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ondac_tui.model.context import Administration, BindingKey, Context
from ondac_tui.policy.values import Address

if TYPE_CHECKING:
    from ondac_tui.chain.reader import Snapshot as Reading
    from ondac_tui.model.diff import Difference
    from ondac_tui.model.merge import Conflict

ProposalState = Literal[
    "open", "ready", "scheduled", "due", "incomplete", "overtaken", "expired", "cancelled"
]

# A proposal's state in the coarser words of an outcome.
_STATUSES = {"open": "proposed", "ready": "proposed", "incomplete": "proposed", "due": "scheduled"}
_CHAIN_NAMES = {
    1: "Ethereum",
    10: "OP Mainnet",
    100: "Gnosis",
    137: "Polygon",
    1337: "development",
    8453: "Base",
    31337: "development",
    42161: "Arbitrum One",
    11155111: "Sepolia",
}


@dataclass(frozen=True, slots=True)
class SignerView:
    label: str
    # None while a keystore is locked.
    address: Address | None
    locked: bool = False
    # The seat that this key can sign for.
    administrator: Address | None = None


@dataclass(frozen=True, slots=True)
class PendingTransaction:
    hash: str
    purpose: str
    # When this instance first saw it waiting, in Unix seconds.
    sent_at: int


@dataclass(frozen=True, slots=True)
class ProposalView:
    """Signatures are counted against today's administrators and keys."""

    id: str
    # "ready" has the threshold; "scheduled" waits for the delay; "due" has waited.
    state: ProposalState
    revision: int
    expiry: int
    ready_at: int | None
    proposer: Address | None
    block: int
    signed: tuple[Address, ...]
    waiting: tuple[Address, ...]
    threshold: int
    # Those who signed with a key or a seat that they no longer have.
    lapsed: tuple[Address, ...] = ()
    transactions: tuple[str, ...] = ()

    @property
    def short(self) -> str:
        return self.id[:10]

    @property
    def is_open(self) -> bool:
        return self.state not in ("overtaken", "expired", "cancelled")

    def to_json(self) -> dict[str, object]:
        return {
            "proposal": self.id,
            "status": _STATUSES.get(self.state, self.state),
            "state": self.state,
            "transactions": list(self.transactions),
            "revision": self.revision,
            "block": self.block,
            "expiry": self.expiry,
            "ready_at": self.ready_at,
            "proposer": self.proposer and str(self.proposer),
            "threshold": self.threshold,
            "signed": [str(each) for each in self.signed],
            "waiting": [str(each) for each in self.waiting],
            "lapsed": [str(each) for each in self.lapsed],
        }


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Snapshot:
    connection: str
    is_sandbox: bool
    # What the chain layer read. For the workspace's own use.
    reading: Reading
    # `live` itself when nothing is staged.
    staged: Context
    read_only: bool
    differences: tuple[Difference, ...] = ()
    # Where the chain moved under the staged work. `staged` holds our side until they are settled.
    conflicts: tuple[Conflict, ...] = ()
    mismatches: Mapping[BindingKey, str] = field(default_factory=dict)
    proposals: tuple[ProposalView, ...] = ()
    signer: SignerView | None = None
    pending: tuple[PendingTransaction, ...] = ()
    # Why the last refresh failed; empty while connected.
    offline: str = ""
    notices: tuple[str, ...] = ()
    read_at: float = field(default_factory=time.monotonic)

    @property
    def live(self) -> Context:
        return self.reading.context

    @property
    def address(self) -> Address:
        return self.reading.address

    @property
    def gateway(self) -> Address:
        return self.reading.description.gateway

    @property
    def registry(self) -> Address | None:
        return self.reading.description.registry

    @property
    def chain_id(self) -> int:
        return self.reading.chain_id

    @property
    def chain_name(self) -> str:
        return _CHAIN_NAMES.get(self.chain_id, f"chain {self.chain_id}")

    @property
    def block(self) -> int:
        return self.reading.head.number

    @property
    def time(self) -> int:
        """The pending block's timestamp when it was read."""
        return self.reading.head.time

    @property
    def now(self) -> int:
        return self.time + int(time.monotonic() - self.read_at)

    @property
    def revision(self) -> int:
        return self.reading.description.revision

    @property
    def held(self) -> frozenset[str]:
        return self.reading.ledger.held

    @property
    def unfinished(self) -> bool:
        return self.reading.unfinished is not None

    @property
    def administration(self) -> Administration:
        assert self.live.administration is not None
        return self.live.administration

    @property
    def administrators(self) -> frozenset[Address]:
        return self.administration.administrators

    @property
    def threshold(self) -> int:
        return self.administration.threshold

    @property
    def delay(self) -> int:
        return self.administration.delay

    @property
    def can_sign(self) -> bool:
        return not self.read_only and self.signer is not None

    @property
    def has_staged(self) -> bool:
        return self.staged is not self.live

    def function_name(self, key: BindingKey) -> str:
        binding = self.live.bindings.get(key)
        return f"{key.target}.{binding.function.name if binding else f'0x{key.selector.hex()}'}"

    def name(self, address: Address) -> str:
        from ondac_tui.model.identity import address_book

        return address_book(self.staged).get(address) or address.short
