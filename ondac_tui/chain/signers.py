"""Keys that sign. No message, repr or exception here ever holds a key or a password."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ondac_tui.chain.errors import WrongPassword
from ondac_tui.chain.recursion import keeping_recursion_limit
from ondac_tui.chain.rpc import DEVELOPMENT_CHAINS, Rpc
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

FOUNDRY_KEYSTORES = Path.home() / ".foundry" / "keystores"
CURVE_ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141

# Anvil and Hardhat fund the accounts of this phrase, and print their keys.
_DEVELOPMENT_PHRASE = "test " * 11 + "junk"
_DEVELOPMENT_ACCOUNTS = 32
_GUESSABLE_BELOW = 2**64
# Four times what geth's strongest setting asks for.
_MAX_SCRYPT_WORK = 4 * 262_144 * 8
_MAX_PBKDF2_ROUNDS = 10_000_000


class Signer:
    def __init__(self, key: bytes, name: str = "") -> None:
        with keeping_recursion_limit():
            from eth_account import Account

        if len(key) != 32 or not 0 < int.from_bytes(key) < CURVE_ORDER:
            raise OndacError(
                "The private key is not a valid secp256k1 key.", "Copy it again from its source."
            )
        self._account: Any = Account.from_key(key)
        self.address = Address.parse(self._account.address)
        self.name = name

    def __repr__(self) -> str:
        return f"Signer({self.address})"

    @classmethod
    def from_key(cls, key: str | bytes, name: str = "") -> Signer:
        if isinstance(key, bytes):
            return cls(key, name)
        found = re.fullmatch(r"(?:0[xX])?([0-9a-fA-F]{64})", key.strip())
        if found is None:
            raise OndacError("The private key is not 64 hex digits.", "Copy it again from its source.")
        return cls(bytes.fromhex(found[1]), name)

    @classmethod
    def from_keystore(cls, text: str, password: str, name: str = "") -> Signer:
        """Open a version 3 keystore, as Foundry and geth write them."""
        with keeping_recursion_limit():
            from eth_account import Account

        try:
            keystore = json.loads(text.removeprefix("\ufeff"))
            _check_cost(keystore)
            return cls(bytes(Account.decrypt(keystore, password)), name)
        except (
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            NotImplementedError,
            OverflowError,
            RecursionError,
        ) as error:
            wrong_password = "MAC mismatch" in str(error)
        if wrong_password:
            raise WrongPassword("The password does not open this keystore.", "Type it again.")
        raise OndacError(
            "This is not a keystore that can be read.",
            "Use a file made by `cast wallet import` or `geth account new`.",
        )

    @property
    def is_well_known(self) -> bool:
        key = bytes(self._account.key)
        return int.from_bytes(key) < _GUESSABLE_BELOW or any(
            key == _development_key(index) for index in range(_DEVELOPMENT_ACCOUNTS)
        )

    def check_chain(self, rpc: Rpc) -> None:
        self.check_chain_id(rpc.chain_id)

    def check_chain_id(self, chain_id: int) -> None:
        if chain_id not in DEVELOPMENT_CHAINS and self.is_well_known:
            raise OndacError(
                f"{self.address} is a well-known demo key that anyone can use, and chain {chain_id} is not "
                "a development chain.",
                "Sign with a key of your own: --account, --keystore or ONDAC_PRIVATE_KEY.",
            )

    def sign_transaction(self, transaction: Mapping[str, Any]) -> bytes:
        self.check_chain_id(transaction["chainId"])
        return bytes(self._account.sign_transaction(dict(transaction)).raw_transaction)

    def sign_typed_data(self, typed_data: Mapping[str, Any]) -> bytes:
        self.check_chain_id(typed_data["domain"]["chainId"])
        return bytes(self._account.sign_typed_data(full_message=dict(typed_data)).signature)


def development_signer(index: int, name: str = "") -> Signer:
    """One of the accounts that Anvil funds."""
    return Signer(_development_key(index), name)


@cache
def _development_seed() -> bytes:
    with keeping_recursion_limit():
        from eth_account.hdaccount import seed_from_mnemonic

    return seed_from_mnemonic(_DEVELOPMENT_PHRASE, "")


@cache
def _development_key(index: int) -> bytes:
    with keeping_recursion_limit():
        from eth_account.hdaccount import key_from_seed

    return key_from_seed(_development_seed(), f"m/44'/60'/0'/0/{index}")


def _check_cost(keystore: Any) -> None:
    """A keystore names the memory and time that opening it takes."""
    settings = (keystore.get("crypto") or keystore["Crypto"])["kdfparams"]
    scrypt_work = int(settings.get("n", 0)) * int(settings.get("r", 1)) * int(settings.get("p", 1))
    if scrypt_work > _MAX_SCRYPT_WORK or settings.get("c", 0) > _MAX_PBKDF2_ROUNDS or settings["dklen"] > 64:
        raise OndacError(
            "This keystore asks for far more work to open than any wallet does.",
            "Import the key again with `cast wallet import`.",
        )
