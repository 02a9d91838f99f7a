"""Trying a connection before it is used or saved."""

from __future__ import annotations

import os
from contextlib import closing

from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.progress import silent
from ondac_tui.workspace.settings import Profile


def shown_url(url: str) -> str:
    """An RPC URL without the parts that can be secret."""
    from ondac_tui.chain.transport import safe_url

    return safe_url(url if "://" in url else f"http://{url}")


def has_key_in_environment() -> bool:
    from ondac_tui.workspace.keyring import KEY_VARIABLE

    return bool(os.environ.get(KEY_VARIABLE, "").strip())


def check_node(options: ConnectOptions, chain_id: int | None = None) -> int:
    """The node's chain id, if the node answers, serves the chain expected, and the signer can be found."""
    from ondac_tui.workspace.connection import connect

    with closing(connect(options, silent)) as connection:
        connection.rpc.expect_chain(chain_id or connection.rpc.chain_id)
        connection.keyring()
        return connection.rpc.chain_id


def check_context(options: ConnectOptions, chain_id: int | None = None) -> Profile:
    """The profile of a connection that works."""
    check_node(options, chain_id)
    with open_workspace(options) as workspace:
        return workspace.profile()
