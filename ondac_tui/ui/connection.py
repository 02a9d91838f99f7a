"""Opening a workspace, keeping it fresh, and closing it."""

from __future__ import annotations

import asyncio
import threading
from functools import partial
from typing import TYPE_CHECKING

from textual.message import Message

from ondac_tui.errors import OndacError
from ondac_tui.ui.frame import pane_class
from ondac_tui.ui.jobs import start_worker
from ondac_tui.ui.key_clashes import key_clashes
from ondac_tui.ui.tabs import TABS

if TYPE_CHECKING:
    from ondac_tui.ui.app import OndacApp
    from ondac_tui.workspace.options import ConnectOptions
    from ondac_tui.workspace.progress import Progress
    from ondac_tui.workspace.snapshot import Snapshot
    from ondac_tui.workspace.workspace import Workspace

POLL_SECONDS = 1.0


class NewSnapshot(Message):
    def can_replace(self, message: Message) -> bool:
        return isinstance(message, NewSnapshot)


def _warm_up() -> None:
    from ondac_tui.policy.parser import parse

    pane_class(TABS[0])
    parse("true")


class Connection:
    def __init__(self, app: OndacApp) -> None:
        self.workspace: Workspace | None = None
        self.is_opening = False
        self._app = app
        self._wanted: ConnectOptions | None = None
        self._published: Snapshot | None = None
        self._told: set[str] = set()
        self._wake = asyncio.Event()
        # What we opened and must close, even if it finishes opening after the app has quit.
        self._owned: list[Workspace] = []
        self._closed = False
        self._lock = threading.Lock()

    def open(self, source: ConnectOptions | Workspace) -> None:
        """A workspace that is handed in stays its owner's to close."""
        if self.is_opening:
            self._app.report(
                OndacError("A connection is still being opened.", "Wait for it, then try again.")
            )
            return
        self.is_opening = True
        start_worker(self._app, partial(self._switch, source))

    def reload(self) -> None:
        if self.workspace:
            self._wake.set()
        elif self._wanted and not self.is_opening:
            self.open(self._wanted)

    async def _switch(self, source: ConnectOptions | Workspace) -> None:
        from ondac_tui.workspace.options import ConnectOptions

        try:
            if isinstance(source, ConnectOptions):
                self._wanted = source
                opening = self._app.jobs.run("Connecting", partial(self._open, source))
                # The first pane and the parser load while the node starts.
                source, _ = await asyncio.gather(opening, asyncio.to_thread(_warm_up))
            await self._adopt(source)
        except OndacError as error:
            if self.workspace is None:
                self._app.frame.welcome.failure = error
                self._app.errors.append(error)
            else:
                self._app.report(error)
        finally:
            self.is_opening = False

    def _open(self, options: ConnectOptions, progress: Progress) -> Workspace:
        from ondac_tui.workspace.opening import open_workspace

        workspace = open_workspace(options, progress, remember=True)
        with self._lock:
            self._owned.append(workspace)
        if self._closed:
            self.close()
        return workspace

    async def _adopt(self, workspace: Workspace) -> None:
        app, old = self._app, self.workspace
        app.workers.cancel_group(app, "poll")
        await app.frame.remove_panes()
        self.workspace = workspace
        if old:
            app.collector.release()
        workspace.subscribe(self._heard)
        self.publish()
        app.frame.refresh_bindings()
        await app.frame.mount_panes()
        app.collector.keep_what_is_loaded()
        if app.remapped:
            for clash in key_clashes(app.frame):
                self._tell_once(clash)
        start_worker(app, partial(self._poll, workspace), "poll")
        if old in self._owned:
            self._owned.remove(old)
            await app.jobs.run("Closing the last connection", lambda _: old.close())

    def _heard(self, snapshot: Snapshot) -> None:
        self._app.post_message(NewSnapshot())

    async def _poll(self, workspace: Workspace) -> None:
        while True:
            try:
                await asyncio.wait_for(self._wake.wait(), POLL_SECONDS)
            except TimeoutError:
                asked = False
            else:
                asked = True
            self._wake.clear()
            try:
                await self._app.jobs.run("Reading the chain", lambda _: workspace.refresh(), quiet=not asked)
            except OndacError as error:
                self._tell_once(error)

    def _tell_once(self, error: OndacError) -> None:
        if error.cause not in self._told:
            self._told.add(error.cause)
            self._app.report(error)

    def publish(self) -> None:
        if self.workspace is None or self.workspace.snapshot is self._published or not self._app.is_running:
            return
        before, snapshot = self._published, self.workspace.snapshot
        self._published = snapshot
        self._app.frame.catch_up()
        if before and before.offline and not snapshot.offline:
            self._app.frame.say("Connected again")
        for notice in snapshot.notices:
            self._tell_once(OndacError(notice))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            owned, self._owned = self._owned, []
        for workspace in owned:
            workspace.close()
