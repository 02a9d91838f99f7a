"""The options that commands share. Each is accepted before the command's name or after it."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ondac_tui.cli.output import Output
from ondac_tui.errors import OndacError
from ondac_tui.workspace.options import SANDBOX, ConnectOptions, SignerOptions
from ondac_tui.workspace.progress import silent

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace

Command = Callable[..., Any]

# Commands read their files themselves, so that a missing one is a failure and not a wrong usage.
FILE = click.Path(path_type=Path, readable=False)


def _complete_profile(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[str]:
    from ondac_tui.workspace.settings import load_settings

    try:
        names = [*load_settings().profiles, SANDBOX]
    except OndacError:
        names = [SANDBOX]
    return [name for name in names if name.startswith(incomplete)]


_NODE_FLAGS = (
    click.option("--rpc-url", metavar="URL", help="The node. Default: ETH_RPC_URL."),
    click.option("--context", metavar="ADDRESS", help="The context contract. Default: ONDAC_CONTEXT."),
    click.option(
        "--profile",
        metavar="NAME",
        shell_complete=_complete_profile,
        help="A saved connection, or `sandbox`.",
    ),
    click.option("--read-only", is_flag=True, help="Sign and send nothing."),
)
_SIGNER_FLAGS = (
    click.option("--account", metavar="NAME", help="Sign with a keystore in Foundry's folder."),
    click.option("--keystore", type=FILE, help="Sign with this keystore. Default: ONDAC_PRIVATE_KEY."),
    click.option("--password-file", type=FILE, help="Holds the keystore's password."),
)
_SIGNER_NAMES = ("account", "keystore", "password_file")
_CONNECTION_NAMES = ("rpc_url", "context", "profile", "read_only", *_SIGNER_NAMES)

json_flag = click.option("--json", is_flag=True, help="Print results, and errors, as JSON.")
yes_option = click.option("--yes", "-y", is_flag=True, help="Do not ask first.")


def connection_flags(command: Command) -> Command:
    for flag in reversed((*_NODE_FLAGS, *_SIGNER_FLAGS)):
        command = flag(command)
    return command


def ignoring_connection(command: Command) -> Command:
    """For a command that needs none: a script may well add the same options to every command."""
    for name in _CONNECTION_NAMES:
        flag = f"--{name.replace('_', '-')}"
        command = click.option(flag, is_flag=name == "read_only", hidden=True, expose_value=False)(command)
    return command


def connection_options(command: Command) -> Command:
    """Passes `options: ConnectOptions`."""

    @functools.wraps(command)
    def with_options(**given: Any) -> Any:
        rest = {name: value for name, value in given.items() if name not in _CONNECTION_NAMES}
        return command(options=connect_options(click.get_current_context()), **rest)

    return connection_flags(with_options)


def json_option(command: Command) -> Command:
    """Passes `out: Output`."""

    @functools.wraps(command)
    def with_output(**given: Any) -> Any:
        del given["json"]
        out = Output(as_json=bool(_given(click.get_current_context(), "json")))
        try:
            return command(out=out, **given)
        finally:
            out.clear_progress()

    return json_flag(with_output)


def connect_options(ctx: click.Context, *, for_screen: bool = False) -> ConnectOptions:
    """A flag outranks a profile, and a profile outranks the environment."""
    url, context, profile = (_given(ctx, name) or "" for name in ("rpc_url", "context", "profile"))
    # ETH_RPC_URL alone is often set for other tools, and must not keep the screen from its last connection.
    if not profile and (not for_screen or url or context or os.environ.get("ONDAC_CONTEXT")):
        url = url or os.environ.get("ETH_RPC_URL", "")
        context = context or os.environ.get("ONDAC_CONTEXT", "")
    account, keystore, password_file = (_given(ctx, name) for name in _SIGNER_NAMES)
    if account and keystore:
        raise click.UsageError("Give --account or --keystore, not both.", ctx)
    signer = SignerOptions(account or "", keystore, password_file)
    return ConnectOptions(url, context, profile, read_only=bool(_given(ctx, "read_only")), signer=signer)


def require_node(options: ConnectOptions) -> None:
    """A command never falls back on the last connection: a script must say where it acts."""
    if not (options.rpc_url or options.profile or options.sandbox):
        raise _usage("No node is named. Give --rpc-url or --profile, or set ETH_RPC_URL.")


def connect(options: ConnectOptions, out: Output) -> Workspace:
    require_node(options)
    if not (options.context or options.profile or options.sandbox):
        raise _usage("No context is named. Give --context or --profile, or set ONDAC_CONTEXT.")
    from ondac_tui.workspace.opening import open_workspace

    workspace = open_workspace(options, out.progress if out.can_ask or options.names_sandbox else silent)
    snapshot = workspace.snapshot
    for notice in snapshot.notices:
        out.warn(notice)
    for key, mismatch in snapshot.mismatches.items():
        out.note(f"ALARM: {snapshot.function_name(key)}: {mismatch}", "red")
    return workspace


def unlock(workspace: Workspace, out: Output) -> None:
    """Have a key ready to sign with, or fail before anything is asked of the person."""
    signer = workspace.snapshot.signer
    if signer and signer.locked:
        workspace.signers.unlock(out.password(signer.label))
    workspace.signers.require()


def _given(ctx: click.Context | None, name: str) -> Any:
    while ctx is not None and not ctx.params.get(name):
        ctx = ctx.parent
    return ctx and ctx.params[name]


def _usage(message: str) -> click.UsageError:
    return click.UsageError(message, click.get_current_context(silent=True))
