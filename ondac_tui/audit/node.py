"""Asking a node for a lot: it may limit the rate of requests and the width of a range."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ondac_tui.chain.errors import Interrupted, MethodMissing, NodeUnreachable, RateLimited, RpcError
from ondac_tui.chain.rpc import MAX_BATCH, Rpc
from ondac_tui.chain.transport import RpcCall
from ondac_tui.errors import OndacError

_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 15.0


class IncompleteReplyError(OndacError):
    def __init__(self, what: str) -> None:
        super().__init__(
            f"The node did not give {what}.", "It may be lagging; those blocks will be read again."
        )


def required(reply: Any, what: str) -> Any:
    if isinstance(reply, RpcError):
        raise reply
    if reply is None:
        raise IncompleteReplyError(what)
    return reply


class Node:
    """Once `cancel` is set, the next request or wait raises `Interrupted`."""

    def __init__(self, rpc: Rpc, cancel: threading.Event, on_pause: Callable[[float], None]) -> None:
        self.rpc = rpc
        self._cancel = cancel
        self._on_pause = on_pause
        self._batch = MAX_BATCH
        # For each method, the widest range that has been answered and the narrowest that has been refused.
        self._answered: dict[str, int] = {}
        self._refused: dict[str, int] = {}

    def ask(self, method: str, *params: Any) -> Any:
        return required(self.ask_all([(method, params)])[0], f"an answer to {method}")

    def ask_all(self, calls: Sequence[RpcCall]) -> list[Any]:
        """A result or an `RpcError` each. After a rate limit it asks again, with ever longer pauses."""
        replies: list[Any] = [None] * len(calls)
        waiting, pause = list(range(len(calls))), _FIRST_PAUSE
        while waiting:
            self._wait(0)
            sent, waiting = waiting[: self._batch], waiting[self._batch :]
            try:
                answers = self.rpc.try_batch([(calls[index][0], list(calls[index][1])) for index in sent])
            except RpcError as error:
                # A refusal in HTTP answers every call of the batch.
                answers = [error] * len(sent)
            for index, answer in zip(sent, answers, strict=True):
                replies[index] = answer
            limited = [index for index in sent if isinstance(replies[index], RateLimited)]
            if len(limited) < len(sent):
                pause = _FIRST_PAUSE
            if not limited:
                self._batch = min(MAX_BATCH, self._batch + 1)
                continue
            if pause > _LONGEST_PAUSE:
                raise replies[limited[0]]
            # Providers count each call of a batch, so a large one might never pass.
            self._batch = max(1, min(self._batch, len(sent)) // 2) if len(sent) > 1 else self._batch
            self._on_pause(pause)
            self._wait(pause)
            waiting, pause = limited + waiting, pause * 2
        return replies

    def headers(self, blocks: Iterable[int]) -> dict[int, Mapping[str, Any]]:
        numbers = sorted(blocks)
        replies = self.ask_all([("eth_getBlockByNumber", (hex(number), False)) for number in numbers])
        return {n: required(reply, f"block {n}") for n, reply in zip(numbers, replies, strict=True)}

    def block_hashes(self, blocks: Sequence[int]) -> list[str | None]:
        """None for a block beyond the head."""
        replies = self.ask_all([("eth_getBlockByNumber", (hex(number), False)) for number in blocks])
        return [None if reply is None else required(reply, "a block")["hash"] for reply in replies]

    def search(self, method: str, first: int, last: int, criteria: Mapping[str, Any]) -> list[Any]:
        """`eth_getLogs` or `trace_filter` over any range, in the widest pieces that the node accepts."""
        found: list[Any] = []
        while first <= last:
            pieces = self._pieces(method, first, last)
            spans = [{"fromBlock": hex(piece[0]), "toBlock": hex(piece[-1])} for piece in pieces]
            replies = self.ask_all([(method, ({**span, **criteria},)) for span in spans])
            for piece, reply in zip(pieces, replies, strict=True):
                if isinstance(reply, RpcError):
                    self._note_refusal(method, len(piece), reply)
                    break
                found += required(reply, f"an answer to {method}")
                self._answered[method] = max(self._answered.get(method, 0), len(piece))
                first = piece.stop
        return found

    def _pieces(self, method: str, first: int, last: int) -> list[range]:
        """One trial while the limit is still being narrowed down; after that, a batch."""
        blocks = range(first, last + 1)
        answered, refused = self._answered.get(method, 0), self._refused.get(method)
        if refused is None:
            return [blocks]
        if refused - answered > max(1, answered // 8):
            return [blocks[: (answered + refused) // 2]]
        return [blocks[start : start + answered] for start in range(0, len(blocks), answered)[: self._batch]]

    def _note_refusal(self, method: str, width: int, error: RpcError) -> None:
        """Providers word a range limit in every way, so any refusal of several blocks may be one."""
        if isinstance(error, RateLimited | NodeUnreachable | MethodMissing):
            raise error
        if width == 1:
            self._refused.pop(method, None)
            raise error
        self._refused[method] = width
        if width <= self._answered.get(method, 0):
            self._answered[method] = 0

    def forget_limits(self) -> None:
        """A refusal may have been a passing fault, or a limit on results in a busy stretch."""
        self._refused.clear()

    def _wait(self, seconds: float) -> None:
        if self._cancel.wait(seconds):
            raise Interrupted("Indexing was stopped.", "It goes on from here the next time.")
