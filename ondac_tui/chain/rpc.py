"""JSON-RPC calls and batches."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

from ondac_tui.chain.errors import (
    RateLimited,
    RpcError,
)
from ondac_tui.chain.node_errors import blames_batch, classify
from ondac_tui.chain.records import Head
from ondac_tui.chain.transport import RpcCall, Transport
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

T = TypeVar("T")

DEVELOPMENT_CHAINS = frozenset({1337, 31337})
MAX_BATCH = 100
BACK_OFF_SECONDS = (0.1, 0.3, 0.6, 1.0, 2.0, 4.0)
HEAD_CALLS: tuple[RpcCall, ...] = (
    ("eth_getBlockByNumber", ("latest", False)),
    ("eth_getBlockByNumber", ("pending", False)),
)

_NUMBER = re.compile("0x[0-9a-fA-F]{1,64}")
# The methods whose result is a number.
_NUMBERS = frozenset(
    {
        "eth_blockNumber",
        "eth_chainId",
        "eth_estimateGas",
        "eth_gasPrice",
        "eth_getBalance",
        "eth_getTransactionCount",
        "eth_maxPriorityFeePerGas",
    }
)


def eth_call(
    to: Address, data: bytes, block: str | int = "pending", sender: Address | None = None, value: int = 0
) -> RpcCall:
    message = {"to": to.hex, "data": f"0x{data.hex()}"}
    if sender is not None:
        message["from"] = sender.hex
    if value:
        message["value"] = hex(value)
    return "eth_call", (message, block if isinstance(block, str) else hex(block))


def checked(result: Any) -> Any:
    """One result of `try_batch`, raised if it is an error."""
    if isinstance(result, RpcError):
        raise result
    return result


def patiently(attempt: Callable[[], T]) -> T:
    """Repeat a read while the node limits our rate, for a few seconds."""
    for pause in BACK_OFF_SECONDS:
        try:
            return attempt()
        except RateLimited:
            time.sleep(pause)
    return attempt()


def parse_head(latest: Any, pending: Any) -> Head:
    """From the results of `HEAD_CALLS`. Not every node has a pending block."""
    try:
        times = [int(b["timestamp"], 16) for b in (checked(latest), pending) if isinstance(b, dict)]
        return Head(int(latest["number"], 16), latest["hash"], max(times))
    except (KeyError, TypeError, ValueError):
        raise RpcError("The node's latest block cannot be read.", "Check the RPC URL.") from None


class Rpc:
    """Thread-safe. Only `read` ever repeats a request."""

    def __init__(self, url: str, timeout: float = 30) -> None:
        self._transport = Transport(url, timeout)
        self._batch_size = MAX_BATCH
        self.safe_url = self._transport.safe_url

    def __repr__(self) -> str:
        return f"Rpc({self.safe_url})"

    def call(self, method: str, *params: Any) -> Any:
        return checked(self._result(method, self._transport.post([(method, params)])))

    def batch(self, calls: Sequence[RpcCall]) -> list[Any]:
        return [checked(result) for result in self.try_batch(calls)]

    def try_batch(self, calls: Sequence[RpcCall]) -> list[Any]:
        """A result or an `RpcError` for each call. Learns how large a batch the node takes."""
        results: list[Any] = []
        while len(results) < len(calls):
            part = calls[len(results) : len(results) + self._batch_size]
            answers = self._post(part)
            if answers is None:
                self._batch_size = len(part) // 2
            else:
                results += answers
        return results

    def read(self, calls: Sequence[RpcCall]) -> list[Any]:
        """As `try_batch`, for calls that are safe to repeat: it backs off on a rate limit."""
        results: list[Any] = []

        def fetch_next() -> None:
            for result in self.try_batch(calls[len(results) : len(results) + self._batch_size]):
                if isinstance(result, RateLimited):
                    raise result
                results.append(result)

        while len(results) < len(calls):
            before = len(results)
            try:
                patiently(fetch_next)
            except RateLimited:
                if len(results) == before:
                    raise
        return results

    @cached_property
    def chain_id(self) -> int:
        return int(patiently(lambda: self.call("eth_chainId")), 16)

    @property
    def is_development(self) -> bool:
        return self.chain_id in DEVELOPMENT_CHAINS

    def expect_chain(self, chain_id: int) -> None:
        if self.chain_id != chain_id:
            raise OndacError(
                f"The node at {self.safe_url} serves chain {self.chain_id}, not chain {chain_id}.",
                f"Use the RPC URL of a node on chain {chain_id}.",
            )

    def head(self) -> Head:
        return parse_head(*self.read(HEAD_CALLS))

    def close(self) -> None:
        self._transport.close()

    def _post(self, calls: Sequence[RpcCall]) -> list[Any] | None:
        """None if the node refused the batch as a whole."""
        try:
            reply = self._transport.post(calls)
        except RpcError as error:
            if len(calls) > 1 and error.code in (400, 413):
                return None
            raise
        if len(calls) == 1:
            return [self._result(calls[0][0], reply)]
        replies = reply if isinstance(reply, list) else [reply]
        results = [self._result(method, each) for (method, _), each in zip(calls, replies, strict=False)]
        if len(replies) != len(calls):
            if results and isinstance(results[0], RateLimited):
                raise results[0]
            return None
        return None if any(map(blames_batch, results)) else results

    def _result(self, method: str, reply: Any) -> Any:
        if not isinstance(reply, dict):
            return self._transport.not_a_node()
        error = reply.get("error")
        if error is None:
            if "result" not in reply or (method in _NUMBERS and not _NUMBER.fullmatch(str(reply["result"]))):
                return self._transport.not_a_node()
            return reply["result"]
        return classify(error if isinstance(error, dict) else {"message": error}, self._transport)
