"""Choosing the signer, and knowing whose seat each key can sign for."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.workspace.options import SignerOptions
from ondac_tui.workspace.snapshot import SignerView, Snapshot

if TYPE_CHECKING:
    from ondac_tui.chain.reader import Snapshot as Reading
    from ondac_tui.chain.rpc import Rpc
    from ondac_tui.chain.signers import Signer
    from ondac_tui.workspace.board import Board
    from ondac_tui.workspace.keyring import Keyring


class ReadOnly(OndacError):
    """There is no signer, or the connection was opened read-only."""


class PasswordNeeded(OndacError):
    def __init__(self, label: str) -> None:
        super().__init__(f"The keystore {label} is locked.", "Enter its password, or give --password-file.")
        self.label = label


def foundry_accounts() -> list[str]:
    from ondac_tui.chain.signers import FOUNDRY_KEYSTORES

    try:
        return sorted(path.name for path in FOUNDRY_KEYSTORES.iterdir() if path.is_file())
    except OSError:
        return []


def account_path(name: str) -> Path:
    from ondac_tui.chain.signers import FOUNDRY_KEYSTORES

    if name not in (accounts := foundry_accounts()):
        raise OndacError(
            f"There is no account of that name in {FOUNDRY_KEYSTORES}.",
            f"It holds: {', '.join(accounts)}." if accounts else "Make one with `cast wallet import`.",
        )
    return FOUNDRY_KEYSTORES / name


class Signers:
    def __init__(self, keyring: Keyring, rpc: Rpc, board: Board) -> None:
        self._keyring = keyring
        self._rpc = rpc
        self._board = board
        self._seats: Mapping[str, Address] = {}

    @property
    def can_cosign(self) -> bool:
        """Whether other demo administrators could add the signatures that a change needs."""
        snapshot = self._board.snapshot
        return snapshot.is_sandbox and 1 < snapshot.threshold <= len(set(self._seats.values()))

    def choices(self) -> tuple[str, ...]:
        return self._keyring.labels

    def administrators(self) -> tuple[str, ...]:
        return tuple(self._seats)

    def label_of(self, address: Address) -> str | None:
        return next((label for label, key in self._keyring.keys.items() if key.address == address), None)

    def switch(self, label: str) -> Snapshot:
        if label not in self.choices():
            raise OndacError(f"There is no signer {label!r}.", f"Choose from: {', '.join(self.choices())}.")
        with self._board.changing():
            self._keyring.current = label
            return self._board.update(signer=self.view())

    def next_administrator(self) -> Snapshot:
        if not (others := self._others_with_seats()):
            raise OndacError("No other administrator's key is at hand.", "Connect with another keystore.")
        return self.switch(others[0])

    def use(self, options: SignerOptions) -> Snapshot:
        self._keyring.use(options)
        return self._publish()

    def unlock(self, password: str) -> Snapshot:
        self._keyring.unlock(password)
        return self._publish()

    def require(self) -> None:
        """Raise unless a key is ready to sign."""
        self._keyring.signer()

    def approvers(self, *, cosign: bool) -> list[Signer]:
        """The current signer and, to cosign, the demo administrators after it."""
        if cosign and not self._board.snapshot.is_sandbox:
            raise OndacError("Only the sandbox can sign for other administrators.")
        others = self._others_with_seats() if cosign else []
        return [self._keyring.signer(), *(self._keyring.keys[label] for label in others)]

    def find_seats(self, reading: Reading) -> None:
        from ondac_tui.chain.proposals import seats

        found = {label: seats(self._rpc, reading, key.address) for label, key in self._keyring.keys.items()}
        self._seats = {label: held[0] for label, held in found.items() if held}

    def view(self) -> SignerView | None:
        label, key = self._keyring.current, self._keyring.unlocked
        if not label:
            return None
        return SignerView(label, key.address if key else None, key is None, self._seats.get(label))

    def _others_with_seats(self) -> list[str]:
        labels = self.choices()
        at = labels.index(self._keyring.current) if labels else 0
        return [label for label in labels[at + 1 :] + labels[:at] if label in self._seats]

    def _publish(self) -> Snapshot:
        self._board.update(signer=self.view())
        self.find_seats(self._board.snapshot.reading)
        return self._board.update(signer=self.view())
