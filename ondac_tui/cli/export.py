"""`export`: the context file of what the chain holds."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from ondac_tui.cli.options import FILE, connect, connection_options, json_option
from ondac_tui.cli.output import Output, echo, is_terminal
from ondac_tui.workspace.options import ConnectOptions


@click.command()
@click.option("--output", "-o", type=FILE, help="Write it here, atomically, and not to stdout.")
@click.option("--staged", is_flag=True, help="Include the changes that are staged on the screen.")
@connection_options
@json_option
def export(output: Path | None, staged: bool, options: ConnectOptions, out: Output) -> None:
    """Print the context file of what the chain holds."""
    from ondac_tui.workspace.files import write_text

    with connect(options, out) as workspace:
        snapshot, text = workspace.snapshot, workspace.files.text(staged=staged)
    if snapshot.unfinished:
        out.warn("A change stopped midway, so this holds only a part of it.")
    facts = {"context": str(snapshot.address), "chain_id": snapshot.chain_id, "revision": snapshot.revision}
    if output:
        write_text(output, text)
        out.result(facts | {"path": str(output)}, f"Wrote revision {snapshot.revision} to {output}.")
    elif out.json or is_terminal(sys.stdout):
        out.result(facts | {"text": text}, text.removesuffix("\n"))
    else:
        # A TOML file is UTF-8, whatever the locale.
        echo(text.encode(), nl=False)
