"""Keeps a key or an RPC URL that was typed in the wrong place out of messages, and so out of logs."""

import re
from collections.abc import Sequence

import click

_KEY = re.compile(r"(0x)?[0-9a-fA-F]{64}")
_URL = re.compile(r"(https?|wss?)://.+")
_EITHER = re.compile(r"(?<=://)[^\s`')]+|[0-9a-fA-F]{64}")
# A proposal's id and a transaction's hash look just like a key.
_TAKE_A_HASH = frozenset({"approve", "execute", "cancel", "restage", "proposal", "wallet", "audit"})
_TAKE_NO_HASH = frozenset(
    {"--rpc-url", "--context", "--profile", "--account", "--keystore", "--password-file"}
)


def without_secrets(message: str) -> str:
    return _EITHER.sub("…", message)


def refuse_misplaced_secrets(arguments: Sequence[str]) -> None:
    """Any message about a bad value quotes it, so such a value must reach no command."""
    for number, (before, word) in enumerate(zip(("", *arguments), arguments, strict=False), 1):
        option, value = word.split("=", 1) if word.startswith("--") and "=" in word else (before, word)
        may_be_hash = option not in _TAKE_NO_HASH and not _TAKE_A_HASH.isdisjoint(arguments)
        if _KEY.fullmatch(value.strip()) and not may_be_hash:
            raise click.UsageError(
                f"Argument {number} is 64 hex digits. They may be a private key, so they are not shown. "
                "A key goes in ONDAC_PRIVATE_KEY or a keystore."
            )
        is_free_text = "audit" in arguments and option not in _TAKE_NO_HASH
        if _URL.fullmatch(value.strip()) and option != "--rpc-url" and not is_free_text:
            raise click.UsageError(f"Argument {number} is a URL, which only --rpc-url takes.")
