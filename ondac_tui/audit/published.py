"""The text that a referenced policy had in the past. Its source's owner may have changed it since."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from ondac_tui.audit.node import Node
from ondac_tui.audit.sources.frames import quantity
from ondac_tui.chain.abi import Undecodable, artifact
from ondac_tui.chain.errors import NodeUnreachable, RateLimited
from ondac_tui.chain.rpc import eth_call
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context, Reference
from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.compiler import compile_template
from ondac_tui.policy.opcodes import name_word

# A block, and a transaction's index in it.
Position = tuple[int, int]


class PublishedRules:
    """It remembers what the node said, so one serves a single range of blocks."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publications = lru_cache(None)(self._read_publications)
        self._text_at = lru_cache(None)(self._read_text)
        self._verified: dict[tuple[str, bytes], bool] = {}

    def text(self, context: Context, policy: str, at: Position, template: bytes | None) -> str:
        """Empty if it cannot be known. `template` is what the engine ran, if a trace showed it."""
        reference = context.policies[policy].reference
        assert reference is not None
        if template is not None:
            candidates = self._candidates(reference, at)
            return next(
                (text for text in candidates if self._compiles_to(context, policy, text, template)), ""
            )
        if earlier := [text for position, text in self._publications(reference) if position < at]:
            return earlier[-1]
        text = self._text_at(reference, at[0] - 1)
        return text if text == self._text_at(reference, at[0]) else ""

    def _candidates(self, reference: Reference, at: Position) -> Iterator[str]:
        yield from (text for position, text in reversed(self._publications(reference)) if position <= at)
        for block in (at[0] - 1, at[0], "latest"):
            yield self._text_at(reference, block)

    def _compiles_to(self, context: Context, policy: str, text: str, template: bytes) -> bool:
        if not self._verified.get((text, template)):
            schema = context.schema(policy)
            try:
                self._verified[text, template] = (
                    compile_template(check_rule(text, schema), schema) == template
                )
            except OndacError:
                return False
        return self._verified[text, template]

    def _read_publications(self, reference: Reference) -> list[tuple[Position, str]]:
        """Oldest first. Empty for a source without such events, or a node that caps the range."""
        library = artifact("PolicyLibrary")
        topics = [library.topic("Published"), f"0x{name_word(reference.name).hex()}"]
        query = {"address": reference.source.hex, "topics": topics, "fromBlock": "0x0", "toBlock": "latest"}
        logs = self._ask("eth_getLogs", (query,))
        return [
            ((quantity(log["blockNumber"]), quantity(log["transactionIndex"])), decoded[1]["text"])
            for log in (logs if isinstance(logs, list) else ())
            if (decoded := library.decode_log(log))
        ]

    def _read_text(self, reference: Reference, block: int | str) -> str:
        library = artifact("PolicyLibrary")
        reply = self._ask(
            *eth_call(reference.source, library.encode("textOf", name_word(reference.name)), block)
        )
        try:
            return str(library.decode("textOf", reply)) if isinstance(reply, str) else ""
        except Undecodable:
            return ""

    def _ask(self, method: str, params: Any) -> Any:
        (reply,) = self._node.ask_all([(method, params)])
        if isinstance(reply, RateLimited | NodeUnreachable):
            raise reply
        return reply
