"""Open the sandbox: a private chain, seeded with the demo, that keeps its state between runs."""

from __future__ import annotations

import secrets
import time
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ondac_tui import locks, storage
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.sandbox import saved_chain
from ondac_tui.sandbox.anvil import url_of
from ondac_tui.sandbox.folder import Folder
from ondac_tui.sandbox.lease import Lease, await_shutdown
from ondac_tui.sandbox.saved_chain import Label
from ondac_tui.sandbox.toolchain import Progress, silent

if TYPE_CHECKING:
    from ondac_tui.chain.signers import Signer

_WAITING = "Waiting for another ondac-tui to start the sandbox"


class Sandbox:
    def __init__(self, folder: Folder, lease: Lease, label: Label) -> None:
        self._folder = folder
        self._lease = lease
        self._label = label
        self.rpc_url = url_of(lease.port)
        self.context = Address.parse(label.context)
        # Tells this chain from the one before a reset, which had the same id and addresses.
        self.instance = label.instance

    @cached_property
    def signers(self) -> dict[str, Signer]:
        from ondac_tui.sandbox.roles import demo_signers

        return demo_signers()

    def save(self) -> None:
        """Every block mined so far is on the disk when this returns."""
        saved_chain.save(self._folder, self._lease.port, self._label)

    def close(self) -> None:
        """Leave. If nobody else is using the node, it has been saved and stopped when this returns."""
        self._lease.release()
        await_shutdown(self._folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_sandbox(home: Path, progress: Progress = silent) -> Sandbox:
    folder = _folder(home)
    with ExitStack() as on_failure:
        on_failure.callback(await_shutdown, folder)
        with locks.held(folder.door, progress, _WAITING):
            label = saved_chain.read_manifest(folder.chain).label if folder.chain.exists() else None
            lease = Lease(folder, progress)
            on_failure.callback(lease.release)
            sandbox = Sandbox(folder, lease, label or _seed(lease.port, progress))
            if label is None:
                sandbox.save()
        on_failure.pop_all()
    return sandbox


def reset_sandbox(home: Path) -> Path | None:
    """Make the next start seed a new demo. Returns where the old chain was put, if there was one."""
    folder = _folder(home)
    await_shutdown(folder)
    with locks.held(folder.door):
        if folder.is_running() or folder.is_in_use():
            raise OndacError("The sandbox is open in another ondac-tui.", "Close that one, then reset.")
        if not folder.chain.exists():
            return None
        name = f"chain-before-reset-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.zip"
        try:
            return folder.chain.rename(folder.path / name)
        except OSError as error:
            raise storage.write_failure(folder.chain, error) from error


def _folder(home: Path) -> Folder:
    return Folder(storage.make_folder(home.absolute() / "sandbox"))


def _seed(port: int, progress: Progress) -> Label:
    from ondac_tui.sandbox.demo import seed

    return Label(instance=secrets.token_hex(8), context=str(seed(url_of(port), progress)))
