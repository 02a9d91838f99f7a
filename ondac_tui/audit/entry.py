"""An entry of the audit trail, and a filter over entries."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

# The largest time and number that SQLite holds.
LATEST = 2**63 - 1


class Kind(StrEnum):
    DENIED = "denied"
    PERMITTED = "permitted"
    CHANGE = "change"


class Evidence(StrEnum):
    """How an entry is known."""

    EVENT = "event"
    TRACE = "trace"
    # A failed transaction, run again at its parent block.
    INFERRED = "inferred"


class Party(NamedTuple):
    """A subject or a signer, with the name that it had at the time."""

    address: Address
    name: str = ""

    @property
    def label(self) -> str:
        return self.name or self.address.short


class Outcome(NamedTuple):
    """What was asked for and what came of it, in the words of the time. Many entries share one."""

    kind: Kind
    evidence: Evidence
    reason: str
    target: Address | None = None
    target_name: str = ""
    selector: bytes = b""
    # With its arguments' names; empty if the context did not know the function.
    signature: str = ""
    policy: str = ""
    # None for a change, and for a denial whose cause the chain did not give.
    cause: Cause | None = None
    detail: int = 0
    clause: str = ""
    # A referenced policy's text; empty if it cannot be known. A stored policy's is in the context's events.
    referenced_rule: str = ""
    # The request was permitted inside a call or a transaction that was then undone.
    reverted: bool = False
    # For a change: ("policy" | "target" | "function", name) of everything that it touched.
    touches: tuple[tuple[str, str], ...] = ()

    @property
    def target_label(self) -> str:
        return self.target_name or (str(self.target) if self.target else "")

    @property
    def function(self) -> str:
        return self.signature.partition("(")[0] or (f"0x{self.selector.hex()}" if self.selector else "")


class Reply(NamedTuple):
    """A call that the engine made while it decided, as the trace recorded it. No `output`: it failed."""

    # None for a meter; `data` is then its slot.
    contract: Address | None
    data: bytes
    output: bytes | None


class Entry(NamedTuple):
    block: int
    time: int
    tx: bytes
    outcome: Outcome
    # A request's subject, or a change's signers.
    parties: tuple[Party, ...]
    # The context's last event before a request, or a change's own; 0 if its state cannot be known.
    serial: int
    key: Address | None = None
    value: int = 0
    data: bytes = b""
    request: bytes = b""
    # The decoded arguments, already printable.
    arguments: str = ""
    replies: tuple[Reply, ...] = ()
    # The place in the index, counted from 1 in the chain's order.
    number: int = 0

    @property
    def kind(self) -> Kind:
        return self.outcome.kind

    @property
    def subject(self) -> Address | None:
        return self.parties[0].address if self.parties else None

    @property
    def who(self) -> str:
        return ", ".join(party.label for party in self.parties)


@dataclass(frozen=True, slots=True)
class Filter:
    """Every given field must match. Names are those of the entry's time, in any letter case."""

    kinds: frozenset[Kind] = frozenset()
    # A name or an address; a change matches each of its signers.
    subject: str = ""
    target: str = ""
    # A name, a canonical signature or a selector.
    function: str = ""
    policy: str = ""
    # Unix seconds, both included.
    since: int | None = None
    until: int | None = None
    # Each must occur somewhere in the entry.
    words: tuple[str, ...] = ()
