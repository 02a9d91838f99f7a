"""Keeps the snapshot level with the chain."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from ondac_tui.chain import reader, verification
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.rpc import Rpc, patiently
from ondac_tui.errors import OndacError
from ondac_tui.model.context import BindingKey
from ondac_tui.workspace.board import Board
from ondac_tui.workspace.event_cache import EventCache
from ondac_tui.workspace.outbox import Outbox
from ondac_tui.workspace.proposal_views import proposal_views
from ondac_tui.workspace.saver import Saver
from ondac_tui.workspace.signers import Signers
from ondac_tui.workspace.snapshot import Snapshot
from ondac_tui.workspace.staging import Staging

# The chain's clock may stray this many seconds from `Snapshot.now` before a new snapshot corrects it.
CLOCK_TOLERANCE = 2


@dataclass
class Follower:
    rpc: Rpc
    board: Board
    staging: Staging
    signers: Signers
    outbox: Outbox
    cache: EventCache
    saver: Saver
    _lock: threading.Lock = field(default_factory=threading.Lock)
    _verified: tuple[Ledger, Mapping[BindingKey, str]] | None = None

    def start(self) -> None:
        self._publish(self.board.snapshot.reading)

    def refresh(self) -> Snapshot:
        """Catch up, or else say why not in `offline`."""
        try:
            return self._catch_up()
        except OndacError as error:
            with self.board.changing() as snapshot:
                return snapshot if snapshot.offline == str(error) else self.board.update(offline=str(error))

    def current(self) -> Snapshot:
        """Catch up, or else raise: nothing is planned or signed against an old reading."""
        return patiently(self._catch_up)

    def _catch_up(self) -> Snapshot:
        with self._lock:
            before = self.board.snapshot
            reading = reader.read(self.rpc, before.address, before.reading)
            if before.offline or _has_moved(before, reading):
                self._publish(reading)
            elif (pending := self.outbox.pending()) != before.pending:
                self.board.update(pending=pending)
        self.staging.look_for_others()
        return self.board.snapshot

    def _publish(self, reading: reader.Snapshot) -> None:
        read_at = time.monotonic()
        self.signers.find_seats(reading)
        proposals, pending = proposal_views(self.rpc, reading), self.outbox.pending()
        mismatches = {**self._text_mismatches(reading.ledger), **reading.alarms}
        with self.board.changing() as before:
            self.staging.follow(
                reading=reading,
                read_at=read_at,
                mismatches=before.mismatches if mismatches == before.mismatches else mismatches,
                proposals=before.proposals if proposals == before.proposals else proposals,
                pending=pending,
                signer=self.signers.view(),
                offline="",
            )
        self.saver.request(self._save_events)

    def _text_mismatches(self, ledger: Ledger) -> Mapping[BindingKey, str]:
        if self._verified is None or self._verified[0] is not ledger:
            self._verified = ledger, verification.mismatches(ledger)
        return self._verified[1]

    def _save_events(self) -> None:
        try:
            self.cache.save(self.board.snapshot.reading.events)
        except OndacError as error:
            self.board.notice(f"The cache is not saved, so the next start will be slower. {error}")


def _has_moved(before: Snapshot, reading: reader.Snapshot) -> bool:
    deadlines = [
        moment
        for proposal in before.proposals
        if proposal.is_open
        for moment in (proposal.expiry + 1, proposal.ready_at)
        if moment is not None
    ]
    return (
        reading.head.hash != before.reading.head.hash
        or reading.context is not before.live
        or reading.description != before.reading.description
        or abs(reading.head.time - before.now) > CLOCK_TOLERANCE
        or any(before.time < moment <= reading.head.time for moment in deadlines)
    )
