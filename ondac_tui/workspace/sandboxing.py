"""The sandbox's node on its own, for `cast` and scripts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ondac_tui import storage
from ondac_tui.chain.rpc import Rpc
from ondac_tui.policy.values import Address
from ondac_tui.sandbox import session
from ondac_tui.workspace.progress import Progress, Step


@dataclass(frozen=True, slots=True)
class RunningSandbox:
    rpc_url: str
    chain_id: int
    context: Address
    accounts: Mapping[str, Address]


@contextmanager
def running_sandbox(progress: Progress) -> Iterator[RunningSandbox]:
    """The node's supervisor saves whatever other programs send to it."""
    with session.open_sandbox(storage.home(), lambda text: progress(Step(text))) as sandbox:
        with closing(Rpc(sandbox.rpc_url)) as rpc:
            chain_id = rpc.chain_id
        accounts = {role: signer.address for role, signer in sandbox.signers.items()}
        yield RunningSandbox(sandbox.rpc_url, chain_id, sandbox.context, accounts)


def reset_sandbox() -> Path | None:
    """Returns where the old chain was put, if there was one."""
    return session.reset_sandbox(storage.home())
