"""`deploy` and `deploy-engine`."""

from __future__ import annotations

from typing import Literal

import click

from ondac_tui.cli.options import connect, connection_options, json_option, require_node, unlock
from ondac_tui.cli.output import Output, columns
from ondac_tui.workspace.options import ConnectOptions


@click.command()
@click.option("--identity", type=click.Choice(["ethr", "pkh"]), default="ethr", help="The DID method.")
@click.option("--did-registry", metavar="ADDRESS", default="", help="An ERC-1056 registry to use.")
@click.option("--engine", metavar="ADDRESS", default="", help="An engine to share.")
@click.option(
    "--admin", metavar="ID", multiple=True, help="An administrator; repeat it. Default: the signer."
)
@click.option(
    "--threshold", metavar="N", type=int, default=1, help="How many must sign a change. Default: 1."
)
@click.option("--delay", metavar="D", default="", help="How long an approved change waits, such as `2 days`.")
@connection_options
@json_option
def deploy(
    identity: Literal["ethr", "pkh"],
    did_registry: str,
    engine: str,
    admin: tuple[str, ...],
    threshold: int,
    delay: str,
    options: ConnectOptions,
    out: Output,
) -> None:
    """Deploy a new context, with an engine and a registry where none is named or known."""
    require_node(options)
    from ondac_tui.workspace.deploying import DeployOptions, deploy_context

    wanted = DeployOptions(identity, did_registry, engine, admin, threshold, delay)
    made = deploy_context(options, wanted, out.progress, out.password)
    rows = [
        ("Context", made.context),
        ("Gateway", made.gateway),
        ("Engine", made.engine),
        ("DID registry", made.did_registry or "none (did:pkh)"),
    ]
    out.result(made.to_json(), [*columns(rows), "", f"To use it: export ONDAC_CONTEXT={made.context}"])


@click.command("deploy-engine")
@connection_options
@json_option
def deploy_engine(options: ConnectOptions, out: Output) -> None:
    """Deploy this version's engine, for a context to change to."""
    from ondac_tui.workspace import deploying

    with connect(options, out) as workspace:
        unlock(workspace, out)
        engine = deploying.deploy_engine(workspace, out.progress)
    out.result(
        {"engine": str(engine)}, f'To use it, put engine = "{engine}" in the context file and apply it.'
    )
