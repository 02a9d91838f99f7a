"""`apply`: make the chain match a context file."""

from __future__ import annotations

from pathlib import Path

import click

from ondac_tui.cli.options import FILE, connect, connection_options, json_option, unlock, yes_option
from ondac_tui.cli.output import Output
from ondac_tui.cli.reviewing import cosign_option, sign_and_apply
from ondac_tui.workspace.options import ConnectOptions


@click.command()
@click.argument("file", type=FILE)
@yes_option
@cosign_option
@connection_options
@json_option
def apply(file: Path, yes: bool, cosign: bool, options: ConnectOptions, out: Output) -> None:
    """Sign the change that makes the chain match a context file.

    It is executed if that meets the threshold, and else posted as a proposal. What the file does not list
    is removed. After an interruption, run the same command again.
    """
    with connect(options, out) as workspace:
        out.busy(f"Checking {file}")
        wanted = workspace.files.load(file)
        unlock(workspace, out)
        workspace.changes.recover(out.progress)
        out.busy("Planning the change")
        sign_and_apply(workspace, workspace.changes.review(wanted), out, yes=yes, cosign=cosign)
