"""`library`: rules that several contexts refer to."""

from __future__ import annotations

from pathlib import Path

import click

from ondac_tui.cli.options import FILE, connect, connection_options, json_option, unlock, yes_option
from ondac_tui.cli.output import Output
from ondac_tui.cli.reviewing import report
from ondac_tui.workspace.options import ConnectOptions


@click.group()
def library() -> None:
    """Publish rules on a contract that contexts can refer to."""


@library.command()
@connection_options
@json_option
def deploy(options: ConnectOptions, out: Output) -> None:
    """Deploy a policy library, owned by the signer."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        address = workspace.library.deploy(out.progress)
    out.result({"library": str(address)}, f"The library is at {address}.")


@library.command()
@click.argument("source", metavar="LIBRARY")
@click.argument("file", type=FILE)
@click.argument("policy")
@click.option("--name", help="Publish it under this name. Default: the policy's.")
@yes_option
@connection_options
@json_option
def publish(
    source: str, file: Path, policy: str, name: str | None, yes: bool, options: ConnectOptions, out: Output
) -> None:
    """Publish the rule of a policy in a context file."""
    with connect(options, out) as workspace:
        address, context = workspace.identities.parse(source), workspace.files.load(file)
        name = name or policy
        unlock(workspace, out)
        out.confirm(f"Publish {name}? Every context that refers to it enforces it at once.", yes=yes)
        report(workspace.library.publish(address, name, policy, out.progress, of=context), out)
