"""Simulated calls of a target, in which the context can be made to permit or to deny. Nothing is sent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ondac_tui.chain.abi import artifact, from_hex
from ondac_tui.chain.errors import NodeUnreachable, RateLimited, Reverted, RpcError
from ondac_tui.chain.node_errors import call_failed
from ondac_tui.chain.rpc import Rpc, checked, eth_call
from ondac_tui.chain.transport import RpcCall
from ondac_tui.chain.wiring_records import Trial, Wires
from ondac_tui.model.context import Pattern
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address

_NO_QUESTION = bytes(32)
_SPARE_WEI = 10**24
_VIEWS = ("owner", "pendingOwner", "authority", "ondacContext")
_PROXY_SLOTS = [
    hex(int.from_bytes(keccak(f"eip1967.proxy.{name}".encode())) - 1) for name in ("implementation", "beacon")
]


class Reply(NamedTuple):
    succeeded: bool
    # What was returned, or reverted with.
    data: bytes


class Frame(NamedTuple):
    """A call that a simulated call made."""

    sender: Address
    to: Address
    data: bytes
    reply: Reply


def read_wires(rpc: Rpc, address: Address) -> Wires:
    slots: list[RpcCall] = [("eth_getStorageAt", (address.hex, slot, "latest")) for slot in _PROXY_SLOTS]
    views = [_view(address, name) for name in _VIEWS]
    code, *words = rpc.read([("eth_getCode", (address.hex, "latest")), *slots, *views])
    implementation, beacon, *said = map(_address, words)
    if beacon and not implementation:
        implementation = _address(rpc.read([_view(beacon, "implementation")])[0])
    return Wires(checked(code) != "0x", implementation, *said)


def question_hash(trial: Trial, pattern: Pattern) -> bytes:
    """As `contracts/probe/StandIn.sol` hashes what a rightly wired target asks about this call."""
    parties = trial.target.number.to_bytes(20) + trial.caller.number.to_bytes(20)
    asked = trial.data[:4] if pattern is Pattern.AUTHORITY else trial.value.to_bytes(32) + trial.data
    return keccak(parties + asked)


class Simulator:
    def __init__(self, rpc: Rpc, context: Address, gateway: Address) -> None:
        self.rpc = rpc
        self.context = context
        self.gateway = gateway

    @property
    def can_override(self) -> bool:
        return bool(self._stand_in)

    def denied(self, trials: Sequence[Trial]) -> list[Reply]:
        """While the context denies everything; on a node without overrides, as things are."""
        return self._replies([self._call(trial) for trial in trials])

    def permitted(self, trials: Sequence[Trial], pattern: Pattern) -> list[Reply]:
        """By the pattern's way in, while the context permits this very call and no other."""
        return self._replies([self._permitted_call(trial, pattern) for trial in trials])

    def frames(self, trial: Trial) -> list[Frame] | None:
        """The calls made under `denied`. None if the node traces no simulated calls."""
        message, _, *overrides = self._call(trial)[1]
        options = {"tracer": "callTracer"} | ({"stateOverrides": overrides[0]} if overrides else {})
        # geth, Erigon and Nethermind refuse to trace on top of the pending block.
        [tree] = self.rpc.read([("debug_traceCall", (message, "latest", options))])
        try:
            return list(_frames(tree)) if isinstance(tree, dict) and "type" in tree else None
        except (AttributeError, KeyError, TypeError, ValueError):
            return None

    @cached_property
    def _stand_in(self) -> str:
        """The stand-in's code; empty if the node refuses state overrides, or silently ignores them."""
        stand_in, mark = artifact("StandIn"), keccak(b"probe")
        [code] = self.rpc.read([("eth_call", ({"data": stand_in.bytecode}, "latest"))])
        if not _is_answer(code):
            return ""
        method, params = eth_call(self.context, stand_in.encode("permitted"), "latest")
        [echo] = self.rpc.read([(method, (*params, {self.context.hex: _override(code, mark)}))])
        return str(code) if _is_answer(echo) and from_hex(echo) == mark else ""

    def _permitted_call(self, trial: Trial, pattern: Pattern) -> RpcCall:
        question = question_hash(trial, pattern)
        if pattern is not Pattern.DELEGATION:
            return self._call(trial, question)
        if self.can_override:
            data = artifact("Gateway").encode("execute", trial.target, trial.data, b"")
            return self._call(trial._replace(target=self.gateway, data=data), question)
        forwarded = trial.data + trial.caller.number.to_bytes(20)
        return self._call(trial._replace(caller=self.gateway, data=forwarded))

    def _call(self, trial: Trial, permitted: bytes = _NO_QUESTION) -> RpcCall:
        method, params = eth_call(trial.target, trial.data, sender=trial.caller, value=trial.value)
        if not self.can_override:
            return method, params
        overrides = {self.context.hex: _override(self._stand_in, permitted)}
        if trial.value:
            overrides.setdefault(trial.caller.hex, {})["balance"] = hex(trial.value + _SPARE_WEI)
        return method, (*params, overrides)

    def _replies(self, calls: Sequence[RpcCall]) -> list[Reply]:
        return [
            Reply(False, result.data if isinstance(result, Reverted) else b"")
            if call_failed(result)
            else Reply(True, from_hex(checked(result)))
            for result in self.rpc.read(calls)
        ]


def _override(code: str, permitted: bytes) -> dict[str, Any]:
    return {"code": code, "stateDiff": {f"0x{bytes(32).hex()}": f"0x{permitted.hex()}"}}


def _view(address: Address, name: str) -> RpcCall:
    return eth_call(address, keccak(f"{name}()".encode())[:4], "latest")


def _is_answer(result: Any) -> bool:
    if isinstance(result, NodeUnreachable | RateLimited):
        raise result
    return not isinstance(result, RpcError) and result != "0x"


def _address(result: Any) -> Address | None:
    word = from_hex(result) if _is_answer(result) else b""
    number = int.from_bytes(word)
    return Address(number) if len(word) == 32 and 0 < number < 1 << 160 else None


def _frames(root: Any) -> Iterator[Frame]:
    pending = list(root.get("calls") or ())
    while pending:
        call = pending.pop()
        pending += call.get("calls") or ()
        if call["type"].lower() in ("call", "staticcall"):
            sender, to = (Address(int(call[end], 16)) for end in ("from", "to"))
            reply = Reply(not call.get("error"), from_hex(call.get("output") or ""))
            yield Frame(sender, to, from_hex(call.get("input") or ""), reply)
