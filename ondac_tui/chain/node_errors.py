"""What a node's error means. Nodes and providers share few codes, so mostly the words decide."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ondac_tui.chain import reverts
from ondac_tui.chain.errors import (
    MethodMissing,
    NodeUnreachable,
    RangeLimited,
    RateLimited,
    Reverted,
    RpcError,
)
from ondac_tui.chain.transport import Transport


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_RATE = _any_of(
    r"rate.?limit|request rate|too many requests|per (second|minute|day)|/s(ec(ond)?)?\b|throughput|capacity",
    r"compute units|request (count|limit)|quota|credits|slow down|throttl",
)
_RANGE = _any_of(
    r"\brange|more than [\d,]+ (results|logs|blocks)|too many (blocks|results|logs)|(response|result) size",
    r"max(imum)? (results|blocks)|limited to|query timeout|[\d,]+ blocks|batch|response too large",
)
_MISSING = _any_of(
    r"method.*(not (found|supported|available|allowed|enabled|whitelisted)|does not exist)",
    r"(unsupported|unknown) (rpc )?method",
)
_HALT = _any_of(
    r"out ?of ?gas|gas required|evm ?error|opcode|invalid ?(jump|code)|stack( |under|over)",
    # "execution aborted (timeout = 5s)" is the node's own limit, and says nothing about the contract.
    r"execution(?! aborted| timeout| timed out)",
    # geth and Erigon
    r"return data out of bounds|uint64 overflow|write protection|call depth|code size exceeded|collision",
    # Nethermind
    r"bad ?instruction|(access|static ?call) ?violation|precompile ?failure",
)
_PRUNED = _any_of(
    r"resource not found|blockoutofrange|missing trie node|historical state|\bprun(ed|ing)\b|\barchive\b",
    r"state\b.*\b(not available|unavailable)|no state available|required data unavailable",
    # Erigon
    r"data before txnum",
)
# Older versions of Nethermind say only "VM execution error", and put the outcome in `data`.
_VM_ERROR = -32015


def classify(error: Mapping[str, Any], transport: Transport) -> RpcError:
    code = error["code"] if isinstance(error.get("code"), int) else 0
    words, detail = str(error.get("message", "")), error.get("data")
    if (
        code == 3
        or "revert" in words.lower()
        or (code == _VM_ERROR and str(detail).lower().startswith("revert"))
    ):
        data = _revert_data(detail)
        return Reverted(*reverts.explain(data), data=data)
    kind, remedy = RpcError, ""
    if _RATE.search(words):
        kind, remedy = RateLimited, "Try again shortly."
    elif code == -32601 or _MISSING.search(words):
        kind, remedy = MethodMissing, "Use a node that offers this method."
    elif _RANGE.search(words):
        kind = RangeLimited
    elif code in (429, -32005, -32012):
        kind, remedy = RateLimited, "Try again shortly."
    message = transport.scrub(words)
    cause = f"The node at {transport.safe_url} answered: {message.rstrip('.')}."
    return kind(cause, remedy, code=code, message=message)


def call_failed(result: object) -> bool:
    """Whether an `eth_call` failed in the contract, as opposed to in the node."""
    return isinstance(result, Reverted) or (
        isinstance(result, RpcError) and bool(_HALT.search(result.message))
    )


def blames_batch(result: object) -> bool:
    """Whether a call may pass in a smaller batch. geth fails those that follow a full reply."""
    return isinstance(result, RangeLimited) and bool(
        re.search("batch|response too large", result.message, re.IGNORECASE)
    )


def is_pruned(reply: object) -> bool:
    """Whether a reply, or a trace's own error text, says that the node has dropped the block's state."""
    if isinstance(reply, RateLimited | NodeUnreachable | MethodMissing):
        return False
    text = reply.message if isinstance(reply, RpcError) else reply
    return isinstance(text, str) and bool(_PRUNED.search(text))


def _revert_data(data: object) -> bytes:
    if isinstance(data, dict):
        data = data.get("data")
    found = re.search(r"0x((?:[0-9a-fA-F]{2})*)$", data) if isinstance(data, str) else None
    return bytes.fromhex(found[1]) if found else b""
