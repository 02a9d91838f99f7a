"""For a node without traces: failed transactions, run again at their parent block.

Any contract can revert with the bytes of a denial, so those bytes are only a lead. A denial is inferred
when the context itself, asked the same at the same block, gives the same answer.
"""

from __future__ import annotations

import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from ondac_tui.audit.node import IncompleteReplyError, Node, required
from ondac_tui.audit.questions import Entrances
from ondac_tui.audit.sources.frames import Asked, Frame, Json, Reading, Traced, quantity
from ondac_tui.chain.abi import artifact, from_hex
from ondac_tui.chain.errors import MethodMissing, NodeUnreachable, RateLimited, Reverted, RpcError
from ondac_tui.chain.node_errors import call_failed, is_pruned
from ondac_tui.chain.records import Denial
from ondac_tui.chain.reverts import denial, is_authority_refusal
from ondac_tui.model.context import Pattern
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

_AUTHORITY = f"0x{keccak(b'authority()')[:4].hex()}"
# Reverts with a marker, its own address, its caller and its call data:
# mstore(0, marker) mstore(32, address) mstore(64, caller) calldatacopy(96, 0, size) revert(0, 96 + size)
_ECHO = "0x7f{marker}6000523060205233604052366000606037366060016000fd"
_RETURN_TIME = "0x4260005260206000f3"
# A transaction that could not have been sent at the parent block.
_UNSENDABLE = ("gas", "invalid", "evm", "funds", "balance")


class _PrunedError(Exception):
    pass


@dataclass
class Replay:
    node: Node
    context: str
    gateway: str
    name = "replay"
    _overrides: int | None = None
    _entrances: Entrances = field(default_factory=Entrances)

    def read(self, blocks: Collection[int]) -> Reading:
        reading = Reading([], set())
        headers = {block: each for block, each in self.node.headers(blocks).items() if each["transactions"]}
        failed = [receipt for receipt in self._receipts(headers) if receipt.get("status") == "0x0"]
        replies = self.node.ask_all(
            [("eth_getTransactionByHash", (each["transactionHash"],)) for each in failed]
        )
        for reply in replies:
            transaction = required(reply, "a transaction that it had listed")
            block = quantity(required(transaction["blockNumber"], "a mined transaction"))
            try:
                asked = self._infer(transaction, required(headers.get(block), "a transaction's block"))
            except _PrunedError:
                reading.unread.add(block)
                continue
            if asked:
                reading.transactions.append(Traced(block, transaction["hash"], (), asked))
        return reading

    def _receipts(self, headers: dict[int, Json]) -> list[Json]:
        hashes = [each for header in headers.values() for each in header["transactions"]]
        replies = self.node.ask_all([("eth_getBlockReceipts", (hex(block),)) for block in headers])
        if all(isinstance(reply, list) for reply in replies):
            receipts = [receipt for reply in replies for receipt in reply]
        else:
            receipts = self.node.ask_all([("eth_getTransactionReceipt", (each,)) for each in hashes])
        if len(receipts) < len(hashes):
            raise IncompleteReplyError("a receipt for each transaction")
        return [required(receipt, "a receipt") for receipt in receipts]

    def _infer(self, transaction: Json, header: Json) -> Asked | None:
        call = {name: transaction[name] for name in ("from", "to", "value", "gas") if transaction.get(name)}
        call["data"] = transaction["input"]
        failed, output = self._call(call, header)
        direct = Asked(
            Address(int(call["from"], 16)),
            Address(int(call.get("to", "0"), 16)),
            from_hex(call["data"]),
            quantity(call.get("value", 0)),
        )
        if failed and (lead := denial(output)):
            return self._confirm_denial(lead, call, direct, header)
        if failed and is_authority_refusal(output):
            return self._confirm_authority(direct, header)
        return None

    def _confirm_denial(self, lead: Denial, call: Json, direct: Asked, header: Json) -> Asked | None:
        if self._override_level() > 0:
            # With the context replaced by an echo, the revert tells who first asked it, and what.
            marker = secrets.token_bytes(32)
            _, echo = self._call(call, header, _ECHO.format(marker=marker.hex()))
            if echo[:64] != marker + int(self.context, 16).to_bytes(32):
                return None
            if asked := self._agrees(lead, Address.from_bytes(echo[64:96]), echo[96:], header):
                return asked
        encode, (key, to, data, value, *_) = artifact("Context").encode, direct
        if to.hex == self.gateway and (decoded := artifact("Gateway").decode_input(data)):
            target, data, request = (decoded[1][name] for name in ("target", "data", "request"))
            return self._agrees(lead, to, encode("admit", key, target, value, data, request), header)
        # The context would call any stranger's function unbound, so its agreement proves nothing then.
        if to == lead.target and lead.cause is not Cause.UNBOUND:
            return self._agrees(lead, to, encode("enforceOrRevert", key, value, data, b""), header)
        return None

    def _agrees(self, lead: Denial, caller: Address, question: bytes, header: Json) -> Asked | None:
        asked = self._entrances.read(self._ask_context(caller, question, header))
        if asked is None or not asked.cause or not asked.subject:
            return None
        selector = asked.data[:4].ljust(4, b"\0")
        return (
            asked
            if Denial(asked.subject, asked.target, selector, asked.cause, asked.detail) == lead
            else None
        )

    def _confirm_authority(self, direct: Asked, header: Json) -> Asked | None:
        context, (key, target, data, *_) = artifact("Context"), direct
        failed, authority = self._call({"to": target.hex, "data": _AUTHORITY}, header)
        if failed or authority != int(self.context, 16).to_bytes(32):
            return None
        selector = data[:4].ljust(4, b"\0")
        answer = self._ask_context(target, context.encode("canCall", key, target, selector), header)
        reason = self._ask_context(
            target, context.encode("decide", key, True, target, 0, selector, b""), header
        )
        if answer.error or reason.error or context.decode("canCall", answer.output or ""):
            return None
        subject, cause, detail = context.decode("decide", reason.output or "")
        # `decide` goes by the target's own pattern, whichever that is.
        cause = Cause(cause) or Cause.WRONG_PATTERN
        return direct._replace(subject=subject, cause=cause, detail=detail, pattern=Pattern.AUTHORITY)

    def _ask_context(self, caller: Address, question: bytes, header: Json) -> Frame:
        data = f"0x{question.hex()}"
        failed, output = self._call({"from": caller.hex, "to": self.context, "data": data}, header)
        return Frame(
            1, "call", caller.hex, self.context, data, f"0x{output.hex()}", "Reverted" if failed else ""
        )

    def _call(self, call: Json, header: Json, context_code: str = "") -> tuple[bool, bytes]:
        """On the parent block's state and, where the node can, at the block's own time. True: it failed."""
        params: list[Any] = [call, hex(quantity(header["number"]) - 1)]
        if context_code or self._override_level() == 2:
            params.append({self.context: {"code": context_code}} if context_code else {})
        if self._override_level() == 2:
            params.append({"time": header["timestamp"], "number": header["number"]})
        try:
            return False, bytes.fromhex(self.node.ask("eth_call", *params)[2:])
        except Reverted as error:
            return True, error.data
        except (RateLimited, NodeUnreachable, MethodMissing):
            raise
        except RpcError as error:
            if is_pruned(error):
                raise _PrunedError from error
            if call_failed(error) or any(word in error.message.lower() for word in _UNSENDABLE):
                return True, b""
            raise

    def _override_level(self) -> int:
        """What `eth_call` lets us replace: 0 nothing, 1 code, 2 also the block's time."""
        if self._overrides is None:
            time = 2**40
            params = ({"to": self.context}, "latest", {self.context: {"code": _RETURN_TIME}})
            code, both = self.node.ask_all(
                [("eth_call", params), ("eth_call", (*params, {"time": hex(time)}))]
            )
            if isinstance(code, NodeUnreachable):
                raise code
            self._overrides = (
                2 if both == f"0x{time:064x}" else 1 if isinstance(code, str) and len(code) == 66 else 0
            )
        return self._overrides
