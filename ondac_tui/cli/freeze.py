"""`freeze` and `thaw`."""

from __future__ import annotations

import click

from ondac_tui.cli.options import connect, connection_options, json_option, unlock, yes_option
from ondac_tui.cli.output import Output
from ondac_tui.cli.reviewing import apply_edit, cosign_option, report
from ondac_tui.workspace.options import ConnectOptions


@click.command()
@click.argument("target")
@yes_option
@connection_options
@json_option
def freeze(target: str, yes: bool, options: ConnectOptions, out: Output) -> None:
    """Deny every request to a target at once. Any one administrator can."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        out.confirm(f"Freeze {target}? Thawing it takes the threshold and the delay.", yes=yes)
        report(workspace.changes.freeze(target, out.progress), out)


@click.command()
@click.argument("target")
@yes_option
@cosign_option
@connection_options
@json_option
def thaw(target: str, yes: bool, cosign: bool, options: ConnectOptions, out: Output) -> None:
    """Sign the change that lifts a freeze."""
    from ondac_tui.model.edits import set_frozen

    with connect(options, out) as workspace:
        unlock(workspace, out)
        apply_edit(workspace, lambda live: set_frozen(live, target, False), out, yes=yes, cosign=cosign)
