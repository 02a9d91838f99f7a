"""The keys at hand, and which of them signs."""

from __future__ import annotations

import os
from collections.abc import Mapping

from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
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
        # A key in the environment is meant for some real chain, and has no seat in the demo.
        if options.is_named or not demo:
            self.use(options)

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
        elif path := account_path(options.account) if options.account else options.keystore:
            label = path.name if path.name not in self.labels else str(path)
            text = disk.read_text(path)
            if options.password_file:
                password = disk.read_text(options.password_file).removesuffix("\n").removesuffix("\r")
                self._add(label, Signer.from_keystore(text, password, label))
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
