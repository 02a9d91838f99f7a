"""`sandbox`: the demo's node, with no screen."""

from __future__ import annotations

import signal
import time
from contextlib import suppress

import click

from ondac_tui.cli.options import json_option
from ondac_tui.cli.output import Output, columns


@click.command()
@click.option("--reset", is_flag=True, help="Start afresh. The old chain is kept beside the new one.")
@json_option
def sandbox(reset: bool, out: Output) -> None:
    """Run the sandbox node alone, for `cast` and scripts, until Ctrl+C."""
    from ondac_tui.workspace.sandboxing import reset_sandbox, running_sandbox

    if reset and (kept := reset_sandbox()):
        out.note(f"The old chain is kept as {kept}.")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with running_sandbox(out.progress) as node, suppress(KeyboardInterrupt):
            accounts = {role: str(address) for role, address in node.accounts.items()}
            facts = {"rpc_url": node.rpc_url, "context": str(node.context), "chain_id": node.chain_id}
            exports = f"export ETH_RPC_URL={node.rpc_url} ONDAC_CONTEXT={node.context}"
            out.result(facts | {"accounts": accounts}, exports)
            if not out.json:
                for line in columns(list(accounts.items())):
                    out.note(line)
            out.note("The sandbox is running. Ctrl+C stops it, and it keeps its state.")
            while True:
                time.sleep(60)
    finally:
        signal.signal(signal.SIGTERM, previous)
