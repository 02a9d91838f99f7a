"""The sandbox's node on its own, for `cast` and scripts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ondac_tui import storage
from ondac_tui.chain.rpc import Rpc
from ondac_tui.policy.values import Address
from ondac_tui.sandbox import session
from ondac_tui.workspace.progress import Progress, Step


@dataclass
class RunningSandbox:
    _sandbox: session.Sandbox
    _rpc: Rpc
    _saved_at: str = ""

    @property
    def rpc_url(self) -> str:
        return self._sandbox.rpc_url

    @property
    def chain_id(self) -> int:
        return self._rpc.chain_id

    @property
    def context(self) -> Address:
        return self._sandbox.context

    @property
    def accounts(self) -> Mapping[str, Address]:
        return {role: signer.address for role, signer in self._sandbox.signers.items()}

    def keep(self) -> None:
        """Save the chain if other programs have added to it. Raises if the node has gone."""
        if (head := self._rpc.head().hash) != self._saved_at:
            self._sandbox.save()
            self._saved_at = head


@contextmanager
def running_sandbox(progress: Progress) -> Iterator[RunningSandbox]:
    with session.open_sandbox(storage.home(), lambda text: progress(Step(text))) as sandbox:
        rpc = Rpc(sandbox.rpc_url)
        try:
            yield RunningSandbox(sandbox, rpc)
        finally:
            rpc.close()


def reset_sandbox() -> Path | None:
    """Returns where the old chain was put, if there was one."""
    return session.reset_sandbox(storage.home())
