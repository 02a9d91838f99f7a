"""Revert data, put into a plain sentence and a remedy."""

from __future__ import annotations

from functools import cache
from typing import Any

from ondac_tui.chain.abi import Contract, artifact
from ondac_tui.chain.records import Denial
from ondac_tui.chain.revert_words import PANICS, SENTENCES
from ondac_tui.policy.request import Cause
from ondac_tui.printable import printable
from ondac_tui.wording import show_time

OUR_CONTRACTS = ("Context", "Gateway", "Engine", "PolicyLibrary", "DemoVault")
_LONGEST_REASON = 300


def _error(name: str, **inputs: str) -> dict[str, Any]:
    return {"type": "error", "name": name, "inputs": [{"name": n, "type": t} for n, t in inputs.items()]}


# Solidity's own errors, a denial, and the refusals of the OpenZeppelin contracts that we guard.
_COMMON = Contract(
    [
        _error("Error", reason="string"),
        _error("Panic", code="uint256"),
        _error(
            "Unauthorized",
            subject="address",
            target="address",
            selector="bytes4",
            cause="uint8",
            detail="uint256",
        ),
        _error("OwnableUnauthorizedAccount", account="address"),
        _error("AccessManagedUnauthorized", caller="address"),
    ]
)


@cache
def _our_errors() -> Contract:
    return Contract(
        [entry for name in OUR_CONTRACTS for entry in artifact(name).abi if entry["type"] == "error"]
    )


def denial(data: bytes) -> Denial | None:
    """The denial that these bytes spell. Any contract can revert with them."""
    name, fields = _COMMON.decode_error(data) or ("", {})
    if name != "Unauthorized" or not Cause.NONE < fields["cause"] <= max(Cause):
        return None
    return Denial(**{**fields, "cause": Cause(fields["cause"])})


def is_authority_refusal(data: bytes) -> bool:
    """What OpenZeppelin's `AccessManaged` and solmate's `Auth` revert with when `canCall` says no."""
    name, fields = _COMMON.decode_error(data) or ("", {})
    return name == "AccessManagedUnauthorized" or (name == "Error" and fields["reason"] == "UNAUTHORIZED")


def error_name(data: bytes) -> str:
    """Empty if the error is not one that we know."""
    return (_decode(data) or ("", {}))[0]


def explain(data: bytes) -> tuple[str, str]:
    """A cause and a remedy."""
    if not data:
        return "The call reverted without a reason.", "Check the address, the function and the value sent."
    if (denied := denial(data)) is not None:
        from ondac_tui.policy.decision import describe

        reason = printable(describe(denied.cause, denied.detail, None)).rstrip(".")
        return f"The request of {denied.subject} was denied: {reason}.", ""
    name, fields = _decode(data) or ("", {})
    if name == "Error":
        return f'The call reverted: "{printable(fields["reason"][:_LONGEST_REASON])}".', ""
    if name == "Panic":
        return f"The contract stopped on {PANICS.get(fields['code'], 'an internal error')}.", ""
    if name not in SENTENCES:
        if name:
            return (
                f"The call reverted with {name}({', '.join(_shown(*each) for each in fields.items())}).",
                "",
            )
        return f"The call reverted with the contract's own error 0x{data[:4].hex()}.", ""
    words = {field: _shown(field, value) for field, value in fields.items()}
    cause, remedy = SENTENCES[name]
    return cause.format(**words), remedy.format(**words)


def _decode(data: bytes) -> tuple[str, dict[str, Any]] | None:
    return _COMMON.decode_error(data) or _our_errors().decode_error(data)


def _shown(field: str, value: Any) -> str:
    if field in ("expiry", "readyAt"):
        return show_time(value)
    return f"0x{value[:4].hex()}" if isinstance(value, bytes) else printable(str(value)[:_LONGEST_REASON])
