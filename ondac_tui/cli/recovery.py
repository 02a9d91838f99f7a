"""`resume` and `speed-up`: getting on with what has stalled."""

from __future__ import annotations

import click

from ondac_tui.cli.options import connect, connection_options, json_option, unlock
from ondac_tui.cli.output import Output
from ondac_tui.cli.reviewing import report
from ondac_tui.workspace.options import ConnectOptions


@click.command()
@connection_options
@json_option
def resume(options: ConnectOptions, out: Output) -> None:
    """Finish an approved change that stopped between two steps."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        report(workspace.changes.resume(out.progress), out)


@click.command("speed-up")
@connection_options
@json_option
def speed_up(options: ConnectOptions, out: Output) -> None:
    """Offer a higher fee for the signer's stuck transaction."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        replacement = workspace.changes.speed_up(progress=out.progress)
    out.result(
        {"transactions": [replacement]}, f"Sent {replacement} in its place. Only one of them can be mined."
    )
