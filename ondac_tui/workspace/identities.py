"""An identity's keys: who they are, and changing them in the ERC-1056 registry."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ondac_tui.chain import identities
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.records import Receipt
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import Sender
from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
from ondac_tui.model.identity import address_book, did, parse_identity
from ondac_tui.policy.values import Address
from ondac_tui.workspace.board import Board
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.keyring import Keyring
from ondac_tui.workspace.outbox import Outbox
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress, silent


@dataclass(frozen=True, slots=True)
class Delegate:
    key: Address
    valid_until: int


@dataclass(frozen=True, slots=True)
class IdentityView:
    identity: Address
    did: str
    owner: Address
    delegates: tuple[Delegate, ...]
    # Its owner was set to zero. Contracts cannot tell, and accept its original key again.
    deactivated: bool
    suspended: bool
    # The other identity that this address acts for when it is used as a key.
    acts_for: Address | None

    def to_json(self) -> dict[str, object]:
        return {
            "identity": str(self.identity),
            "did": self.did,
            "owner": str(self.owner),
            "delegates": [{"key": str(each.key), "valid_until": each.valid_until} for each in self.delegates],
            "deactivated": self.deactivated,
            "suspended": self.suspended,
            "acts_for": self.acts_for and str(self.acts_for),
        }


@dataclass(frozen=True)
class Identities:
    _rpc: Rpc
    _board: Board
    _follower: Follower
    _keyring: Keyring
    _outbox: Outbox

    def parse(self, text: str) -> Address:
        snapshot = self._board.snapshot
        return parse_identity(text, snapshot.chain_id, address_book(snapshot.staged))

    def describe(self, identity: Address) -> IdentityView:
        snapshot = self._board.snapshot
        [found] = identities.resolve(self._rpc, snapshot.registry, [identity])
        subject = ContextClient(self._rpc, snapshot.reading).subject_of(identity).subject
        return IdentityView(
            identity=identity,
            did=did(identity, "ethr" if snapshot.registry else "pkh", snapshot.chain_id),
            owner=found.owner,
            delegates=tuple(Delegate(each.key, each.valid_to) for each in found.delegates),
            deactivated=found.deactivated,
            suspended=identity in (snapshot.live.suspended or ()),
            acts_for=None if subject == identity else subject,
        )

    def deactivated(self, among: Iterable[Address]) -> set[Address]:
        found = identities.resolve(self._rpc, self._board.snapshot.registry, asked := list(among))
        return {address for address, each in zip(asked, found, strict=True) if each.deactivated}

    def check_owned(self, identity: Address) -> None:
        """Raises unless a key at hand can change the identity's keys."""
        self._owner_key(identity)

    def rotate(self, identity: Address, new_owner: Address, progress: Progress = silent) -> Outcome:
        registry, name = self._registry(), self._board.snapshot.name
        return self._send(
            self._owner_key(identity),
            lambda sender: identities.rotate(sender, registry, identity, new_owner),
            f"{name(new_owner)} now owns {name(identity)}. {_must_link(identity, new_owner)}".strip(),
            progress,
        )

    def delegate(self, identity: Address, key: Address, seconds: int, progress: Progress = silent) -> Outcome:
        registry, name = self._registry(), self._board.snapshot.name
        return self._send(
            self._owner_key(identity),
            lambda sender: identities.add_delegate(sender, registry, identity, key, seconds),
            f"{name(key)} is now a delegate of {name(identity)}. {_must_link(identity, key)}".strip(),
            progress,
        )

    def revoke(self, identity: Address, key: Address, progress: Progress = silent) -> Outcome:
        registry, name = self._registry(), self._board.snapshot.name
        return self._send(
            self._owner_key(identity),
            lambda sender: identities.revoke_delegate(sender, registry, identity, key),
            f"{name(key)} is no longer a delegate of {name(identity)}.",
            progress,
        )

    def act_for(self, identity: Address, progress: Progress = silent) -> Outcome:
        """Make the signer's requests count as the identity's."""
        self._registry()
        snapshot, key = self._board.snapshot, self._keyring.signer()
        return self._send(
            key,
            lambda sender: identities.act_for(sender, snapshot.address, identity),
            f"Requests from {snapshot.name(key.address)} now count as those of {snapshot.name(identity)}.",
            progress,
        )

    def _registry(self) -> Address:
        if (registry := self._board.snapshot.registry) is None:
            raise OndacError(
                "This context uses did:pkh, where an identity is its key and has no other.",
                "Give the new address the attributes, or the seat, instead.",
            )
        return registry

    def _owner_key(self, identity: Address) -> Signer:
        current = self._keyring.signer()
        [found] = identities.resolve(self._rpc, self._registry(), [identity])
        if key := next(
            (each for each in (current, *self._keyring.keys.values()) if each.address == found.owner), None
        ):
            return key
        raise OndacError(
            f"Only the owner of {self._board.snapshot.name(identity)} can change its keys, "
            f"and that is {found.owner}.",
            "Sign with the owner's key.",
        )

    def _send(
        self, key: Signer, write: Callable[[Sender], Receipt], summary: str, progress: Progress
    ) -> Outcome:
        with self._outbox.sending(progress, key, recover=False) as sender:
            receipt = write(sender)
        self._follower.refresh()
        return Outcome("done", summary, transactions=(receipt.transaction,))


def _must_link(identity: Address, key: Address) -> str:
    return "" if key == identity else "To make requests, that key must first act for the identity (act-for)."
