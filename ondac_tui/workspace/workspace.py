"""One open context, with the use cases that the screen and the commands share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Self

from ondac_tui import storage
from ondac_tui.chain import reader
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.ledger import Ledger
from ondac_tui.errors import OndacError
from ondac_tui.workspace.begun_steps import BegunSteps
from ondac_tui.workspace.board import Board, Listener
from ondac_tui.workspace.changes import Changes
from ondac_tui.workspace.connection import Connection
from ondac_tui.workspace.drafts import Drafts
from ondac_tui.workspace.event_cache import EventCache
from ondac_tui.workspace.files import Files
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.identities import Identities
from ondac_tui.workspace.library import Library
from ondac_tui.workspace.outbox import Outbox, relay
from ondac_tui.workspace.preview import Previews
from ondac_tui.workspace.progress import Progress, Step, silent
from ondac_tui.workspace.proposals import Proposals
from ondac_tui.workspace.replies import Replies
from ondac_tui.workspace.requests import Requests
from ondac_tui.workspace.reviewer import Reviewer
from ondac_tui.workspace.saver import Saver
from ondac_tui.workspace.settings import Profile
from ondac_tui.workspace.signers import Signers
from ondac_tui.workspace.snapshot import Snapshot
from ondac_tui.workspace.staging import Staging
from ondac_tui.workspace.submitter import Submitter
from ondac_tui.workspace.wallets import Wallets


class Workspace:
    """Wires the parts together. Each can be used from any thread."""

    def __init__(self, connection: Connection, progress: Progress = silent) -> None:
        if connection.context is None:
            raise OndacError("No context is named.", "Give --context, set ONDAC_CONTEXT, or deploy one.")
        self._connection = connection
        self._is_closed = False
        self.rpc = rpc = connection.rpc
        self.address = connection.context
        self.folder = connection.folder / self.address.hex
        keyring = connection.keyring()

        progress(Step("Reading the context"))
        cache = EventCache(self.folder / "events.json")
        reading = reader.read(rpc, self.address, cached=cache.load(), progress=relay(progress))
        # Reading needs no disk. Whatever must write says for itself that it cannot.
        with suppress(OndacError):
            storage.make_folder(self.folder)
        is_sandbox = connection.sandbox is not None
        first = Snapshot(connection.label, is_sandbox, reading, reading.context, connection.read_only)
        self._board = board = Board(first)
        self._saver = saver = Saver(board.notice)

        self.outbox = outbox = Outbox(connection, keyring)
        self.drafts = Drafts(self.folder / "drafts.json", saver, board.notice)
        self.staging = Staging(board, self.folder / "staged.json", saver)
        self.signers = Signers(keyring, rpc, board)
        self._follower = follower = Follower(rpc, board, self.staging, self.signers, outbox, cache, saver)
        begun = BegunSteps(self.folder)
        reviewer, submitter = Reviewer(rpc, begun), Submitter(rpc, self.signers, follower, begun)
        self.changes = Changes(follower, self.staging, reviewer, submitter, outbox)
        self.proposals = Proposals(follower, self.staging, reviewer, submitter, outbox)
        self.wallets = Wallets(rpc, follower, submitter, outbox)
        self.identities = Identities(rpc, board, follower, keyring, outbox)
        self.requests = Requests(rpc, board, follower, keyring, outbox)
        self.previews = Previews(board, Replies(rpc), self.requests)
        self.files = Files(rpc, board, self.staging)
        self.library = Library(rpc, board, follower, outbox)
        follower.start()

    @property
    def snapshot(self) -> Snapshot:
        return self._board.snapshot

    @property
    def client(self) -> ContextClient:
        return ContextClient(self.rpc, self.snapshot.reading)

    @property
    def ledger(self) -> Ledger:
        return self.snapshot.reading.ledger

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """The listener runs on whichever thread made the new snapshot. Returns how to unsubscribe."""
        return self._board.subscribe(listener)

    def refresh(self) -> Snapshot:
        """Catch up with the chain. A node that does not answer sets `offline`."""
        return self._follower.refresh()

    def current(self) -> Snapshot:
        """Catch up with the chain, or raise."""
        return self._follower.current()

    def notice(self, text: str) -> None:
        self._board.notice(text)

    def profile(self) -> Profile:
        return self._connection.profile(self.address)

    def flush(self) -> None:
        """Wait until drafts and staged changes are on disk."""
        # A save that failed earlier gets another try.
        self._saver.request(self.drafts.save)
        self._saver.request(self.staging.synchronise)
        self._saver.flush()

    def close(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        self.outbox.close()
        try:
            self.flush()
            self._saver.close()
        finally:
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
