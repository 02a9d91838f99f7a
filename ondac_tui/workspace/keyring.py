"""The keys at hand, and which of them signs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
from ondac_tui.model.decoding import decode_text
from ondac_tui.workspace import disk
from ondac_tui.workspace.options import SignerOptions
from ondac_tui.workspace.signers import PasswordNeeded, ReadOnly, account_path

KEY_VARIABLE = "ONDAC_PRIVATE_KEY"


class Keyring:
    def __init__(
        self, options: SignerOptions, demo: Mapping[str, Signer] | None = None, *, read_only: bool = False
    ) -> None:
        self.read_only = read_only
        self.keys: Mapping[str, Signer] = {}
        self.current = ""
        self._locked: dict[str, str] = {}
        if read_only:
            return
        self.keys = dict(demo or {})
        self.current = next(iter(self.keys), "")
        if not demo or (options.is_named and options.account not in demo):
            self.use(options)
        else:
            self.current = options.account or _demo_role_in_environment(demo) or self.current

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.keys, *self._locked)

    @property
    def unlocked(self) -> Signer | None:
        return self.keys.get(self.current)

    @property
    def is_locked(self) -> bool:
        return self.current in self._locked

    def signer(self) -> Signer:
        self.refuse_if_read_only()
        if signer := self.unlocked:
            return signer
        if self.is_locked:
            raise PasswordNeeded(self.current)
        raise ReadOnly(
            "There is no signer, so nothing can be signed or sent.",
            f"Give --account or --keystore, or set {KEY_VARIABLE}.",
        )

    def refuse_if_read_only(self) -> None:
        if self.read_only:
            raise ReadOnly(
                "This connection is read-only, so nothing can be signed or sent.",
                "Connect again without --read-only.",
            )

    def use(self, options: SignerOptions) -> None:
        self.refuse_if_read_only()
        if sum(map(bool, (options.account, options.keystore, options.private_key))) > 1:
            raise OndacError("More than one signer is named.", "Give an account or a keystore, not both.")
        if options.private_key:
            signer = Signer.from_key(options.private_key)
            self._add(signer.address.short, signer)
        elif named := account_path(options.account) if options.account else options.keystore:
            path = Path(named)
            label = path.name if path.name not in self.labels else str(path)
            text = _read_secret(path, "keystore")
            if options.password_file:
                password = _read_secret(Path(options.password_file), "password file")
                self._add(
                    label, Signer.from_keystore(text, password.removesuffix("\n").removesuffix("\r"), label)
                )
            else:
                self._locked[label], self.current = text, label
        elif options.password_file:
            raise OndacError("A password file is named, but no keystore.", "Add --account or --keystore.")
        elif key := os.environ.get(KEY_VARIABLE, "").strip():
            try:
                self._add(KEY_VARIABLE, Signer.from_key(key, KEY_VARIABLE))
            except OndacError as error:
                raise OndacError(f"{KEY_VARIABLE}: {error.cause}", error.remedy) from None

    def unlock(self, password: str) -> None:
        label = self.current
        if label in self._locked:
            self._add(label, Signer.from_keystore(self._locked[label], password, label))

    def _add(self, label: str, signer: Signer) -> None:
        self.keys = {**self.keys, label: signer}
        self._locked.pop(label, None)
        self.current = label


def _read_secret(path: Path, what: str) -> str:
    """The path is not echoed: people type the key or the password itself where its file is asked for."""
    try:
        return decode_text(disk.read_bytes(path), f"the {what}")
    except OndacError as error:
        reason = getattr(error.__cause__, "strerror", None) or "it is not a text file"
    raise OndacError(f"Cannot read the {what}: {reason}.", f"Give the path of the {what}.")


def _demo_role_in_environment(demo: Mapping[str, Signer]) -> str | None:
    """Any other key there is meant for some real chain, and has no part in the demo."""
    try:
        address = Signer.from_key(os.environ.get(KEY_VARIABLE, "")).address
    except OndacError:
        return None
    return next((role for role, signer in demo.items() if signer.address == address), None)
