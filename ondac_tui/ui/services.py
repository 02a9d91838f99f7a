"""What panes and dialogs can ask of the app."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar, cast

from ondac_tui.errors import OndacError
from ondac_tui.printable import printable

if TYPE_CHECKING:
    from textual.dom import DOMNode

    from ondac_tui.model.context import Context
    from ondac_tui.policy.values import Address
    from ondac_tui.ui.app import OndacApp
    from ondac_tui.ui.dialogs.base import Dialog
    from ondac_tui.workspace.progress import Progress
    from ondac_tui.workspace.snapshot import Snapshot
    from ondac_tui.workspace.workspace import Workspace

T = TypeVar("T")

_NO_NAMES: Mapping[Address, str] = {}


class Services:
    """A mixin for widgets and screens. Await its coroutines inside a `@flow`."""

    @property
    def shell(self) -> OndacApp:
        return cast("OndacApp", cast("DOMNode", self).app)

    @property
    def workspace(self) -> Workspace:
        if self.shell.workspace is None:
            raise OndacError("No context is connected.", "Connect to one first.")
        return self.shell.workspace

    @property
    def snapshot(self) -> Snapshot:
        return self.workspace.snapshot

    @property
    def names(self) -> Mapping[Address, str]:
        from ondac_tui.model.identity import address_book

        return _NO_NAMES if self.shell.show_hex else address_book(self.snapshot.staged)

    def who(self, address: Address) -> str:
        return str(address) if self.shell.show_hex else self.names.get(address) or address.short

    async def ask(self, dialog: Dialog[T]) -> T | None:
        # Textual first finishes closing the last dialog in the caller's task. Were that cancelled with a
        # flow, the app's own loop, which waits for the same thing, would end without a word.
        return await asyncio.shield(self.shell.push_screen_wait(dialog))

    async def job(
        self, label: str, work: Callable[[Progress], T], *, quiet: bool = False, unlock: bool = True
    ) -> T:
        """Run `work` in a thread. If it needs the signer's password, ask for it and run it again."""
        from ondac_tui.workspace.signers import PasswordNeeded

        try:
            return await self.shell.jobs.run(label, work, quiet=quiet)
        except PasswordNeeded:
            if not (unlock and await self._unlock()):
                raise
            return await self.shell.jobs.run(label, work, quiet=quiet)
        finally:
            self.shell.publish()

    async def _unlock(self) -> bool:
        from ondac_tui.ui.dialogs.form import Field, Form

        workspace = self.shell.workspace
        signer = workspace.snapshot.signer if workspace else None
        if workspace is None or signer is None or not signer.locked:
            return False
        form = Form(
            f"Unlock {signer.label}",
            [Field("password", "Password", secret=True, optional=True)],
            submit=lambda values: workspace.signers.unlock(values["password"] or ""),
            button="Unlock",
        )
        return await self.ask(form) is not None

    async def stage(self, edit: Callable[[Context], Context]) -> None:
        self.workspace.staging.stage(edit)
        self.shell.publish()

    def say(self, news: str) -> None:
        """A passing note of success. Errors go to `shell.report`, where they stay."""
        self.shell.notify(printable(news), markup=False, timeout=3)

    def copy(self, text: str) -> None:
        """By OSC 52, so that it works over SSH."""
        self.shell.copy_to_clipboard(printable(text, keep_lines=True))
        self.say(f"Copied {text}" if len(text) <= 44 else f"Copied {len(text):,} characters")
