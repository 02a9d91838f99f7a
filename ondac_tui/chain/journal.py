"""Signed transactions, kept from before their broadcast until their receipt."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from ondac_tui.chain.records import Call
from ondac_tui.errors import OndacError
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address


@dataclass(frozen=True, slots=True)
class Fees:
    # The most that is paid for a unit of gas, the tip included.
    ceiling: int
    # None on a chain without EIP-1559.
    tip: int | None


@dataclass(frozen=True, slots=True)
class Sent:
    chain_id: int
    sender: Address
    nonce: int
    call: Call
    gas: int
    fees: Fees
    # Each signed form, the dearest last. They share a nonce, so at most one is mined.
    signed: tuple[bytes, ...] = field(repr=False)

    @property
    def slot(self) -> tuple[int, Address, int]:
        return self.chain_id, self.sender, self.nonce

    @property
    def hashes(self) -> tuple[str, ...]:
        return tuple(f"0x{keccak(raw).hex()}" for raw in self.signed)

    def to_json(self) -> dict[str, Any]:
        return {
            "chain": self.chain_id,
            "sender": self.sender.hex,
            "nonce": self.nonce,
            "to": None if self.call.to is None else self.call.to.hex,
            "data": self.call.data.hex(),
            "value": self.call.value,
            "label": self.call.label,
            "gas": self.gas,
            "ceiling": self.fees.ceiling,
            "tip": self.fees.tip,
            "signed": [raw.hex() for raw in self.signed],
        }

    @classmethod
    def from_json(cls, stored: Any) -> Sent:
        try:
            to = None if stored["to"] is None else Address.parse(stored["to"])
            first, *later = map(bytes.fromhex, stored["signed"])
            return cls(
                int(stored["chain"]),
                Address.parse(stored["sender"]),
                int(stored["nonce"]),
                Call(to, bytes.fromhex(stored["data"]), int(stored["value"]), str(stored["label"])),
                int(stored["gas"]),
                Fees(int(stored["ceiling"]), None if stored["tip"] is None else int(stored["tip"])),
                (first, *later),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise OndacError(
                "The journal of sent transactions is damaged.",
                "Check that the signer has no pending transaction, then delete the journal.",
            ) from error


class Journal(Protocol):
    def load(self) -> list[Sent]: ...

    def save(self, entries: Sequence[Sent]) -> None:
        """Replace all entries. They must survive a crash once this returns."""


class MemoryJournal:
    """Survives a lost reply or a cancelled wait, but not the process."""

    def __init__(self) -> None:
        self._entries: tuple[Sent, ...] = ()

    def load(self) -> list[Sent]:
        return list(self._entries)

    def save(self, entries: Sequence[Sent]) -> None:
        self._entries = tuple(entries)
