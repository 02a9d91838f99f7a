"""The one way that transactions leave: journalled, one sender a key at a time, and kept once mined."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ondac_tui.chain import records
from ondac_tui.chain.errors import RateLimited
from ondac_tui.chain.events import events_in
from ondac_tui.chain.sender import Sender
from ondac_tui.chain.signers import Signer
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.workspace import disk
from ondac_tui.workspace.connection import Connection
from ondac_tui.workspace.journal import FileJournal
from ondac_tui.workspace.keyring import Keyring
from ondac_tui.workspace.progress import Progress, Step
from ondac_tui.workspace.snapshot import PendingTransaction

_FORKING_CLIENTS = ("anvil", "hardhat", "ganache")


def relay(progress: Progress) -> Callable[[records.Progress], None]:
    """Pass the chain layer's progress on."""
    return lambda news: progress(
        Step(str(news), news.done, news.total, news.transaction if news.stage == "pending" else "")
    )


class Outbox:
    def __init__(self, connection: Connection, keyring: Keyring) -> None:
        self._connection = connection
        self._keyring = keyring
        self._closing = threading.Event()
        self._first_seen: dict[str, int] = {}
        self._chain_tag: str | None = None
        self._recovered: list[records.Receipt] = []

    @contextmanager
    def sending(
        self, progress: Progress, signer: Signer | None = None, *, recover: bool = True
    ) -> Iterator[Sender]:
        """A sender whose earlier transactions are all mined. Leave the block before reporting success.

        A job whose repetition the chain would not refuse passes `recover=False`. The sender then finds
        the job's own transaction in the journal, and finishes that in place of a new one.
        """
        self._keyring.refuse_if_read_only()
        signer = signer or self._keyring.signer()
        journal, report = self._journal(signer.address), relay(progress)

        def on_news(news: records.Progress) -> None:
            # In the sandbox nothing is certain until its state has been saved.
            if news.stage != "confirmed" or not self._connection.sandbox:
                report(news)

        waiting = Step(f"Waiting for another job that is sending as {signer.address.short}")
        with disk.locked(journal.path, lambda: progress(waiting)):
            sender = Sender(self._connection.rpc, signer, journal, on_news, self._closing)
            try:
                if recover:
                    self._recovered += sender.recover()
                yield sender
            finally:
                if not self._closing.is_set():
                    self._connection.keep()

    def take_recovered_changes(self) -> list[records.Event]:
        """The `Changed` events of an earlier run's transactions that were found since this was last asked."""
        receipts, self._recovered = self._recovered, []
        context = self._connection.context
        events = [event for receipt in receipts for event in events_in(receipt, context)] if context else []
        return [event for event in events if event.name == "Changed"]

    def pending(self) -> tuple[PendingTransaction, ...]:
        """The signer's transactions that are broadcast and not mined."""
        signer = self._keyring.unlocked
        if signer is None or not (entries := self._journal(signer.address).load()):
            return ()
        mined = int(self._connection.rpc.call("eth_getTransactionCount", signer.address.hex, "latest"), 16)
        return tuple(
            PendingTransaction(
                sent.hashes[-1],
                sent.call.label,
                self._first_seen.setdefault(sent.hashes[0], int(time.time())),
            )
            for sent in entries
            if sent.nonce >= mined
        )

    def speed_up(self, progress: Progress) -> list[str]:
        """Replace the waiting transactions with dearer ones. A job that waits for them follows."""
        signer = self._keyring.signer()
        if not self.pending():
            raise OndacError(f"No transaction of {signer.address} is waiting.")
        return Sender(self._connection.rpc, signer, self._journal(signer.address), relay(progress)).speed_up()

    def close(self) -> None:
        """End every wait. What was broadcast stays in the journal for next time."""
        self._closing.set()

    def _journal(self, sender: Address) -> FileJournal:
        if self._chain_tag is None:
            self._chain_tag = self._tag_chain()
        return FileJournal(self._connection.folder / "journal" / f"{sender.hex}{self._chain_tag}.json")

    def _tag_chain(self) -> str:
        """Development nodes and forks share a chain id, and one's transaction must not reach another."""
        rpc = self._connection.rpc
        if self._connection.sandbox:
            return ""
        if not rpc.is_development:
            [client] = rpc.try_batch([("web3_clientVersion", ())])
            if isinstance(client, RateLimited):
                raise client
            return "-fork" if str(client).lower().startswith(_FORKING_CLIENTS) else ""
        first = rpc.call("eth_getBlockByNumber", "0x0", False)
        return f"-{int(first['hash'], 16) >> 208:012x}" if first else ""
