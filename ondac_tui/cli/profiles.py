"""`profiles`: saved connections."""

from __future__ import annotations

import click

from ondac_tui.cli.options import connect, connection_options, json_flag, json_option, yes_option
from ondac_tui.cli.output import Output, columns
from ondac_tui.workspace.options import ConnectOptions


@click.group(invoke_without_command=True)
@json_flag
@click.pass_context
def profiles(ctx: click.Context, json: bool) -> None:
    """List, save and delete saved connections."""
    if not ctx.invoked_subcommand:
        ctx.invoke(list_)


@profiles.command("list")
@json_option
def list_(out: Output) -> None:
    """List the saved connections. A URL is shown without its secrets."""
    from ondac_tui.workspace.settings import load_settings

    entries = [
        {
            "name": name,
            "node": profile.safe_url,
            "chain_id": profile.chain_id,
            "context": str(profile.context),
            "signer": profile.account or profile.keystore,
            "read_only": profile.read_only,
        }
        for name, profile in sorted(load_settings().profiles.items())
    ]
    header = ("NAME", "NODE", "CHAIN", "CONTEXT", "SIGNER", "READ-ONLY")
    lines = columns([header, *(tuple(entry.values()) for entry in entries)])
    out.result({"profiles": entries}, lines if entries else "No profiles. Add one with `profiles save`.")


@profiles.command()
@click.argument("name")
@yes_option
@connection_options
@json_option
def save(name: str, yes: bool, options: ConnectOptions, out: Output) -> None:
    """Save a connection, with the chain id that it must have. No password or key is stored."""
    from ondac_tui.errors import OndacError
    from ondac_tui.workspace.settings import load_settings, save_profile

    if options.names_sandbox:
        raise OndacError("The sandbox cannot be saved, for its port changes.", "Use --profile sandbox.")
    with connect(options, out) as workspace:
        profile = workspace.profile()
    if load_settings().profiles.get(name, profile) != profile:
        out.confirm(f"Replace the profile {name}?", yes=yes)
    save_profile(name, profile)
    out.result({"profile": name, "chain_id": profile.chain_id}, f"Saved. Use it with --profile {name}.")


@profiles.command()
@click.argument("name")
@yes_option
@json_option
def delete(name: str, yes: bool, out: Output) -> None:
    """Forget a saved connection. Its drafts and staged changes stay."""
    from ondac_tui.workspace.settings import delete_profile, find_profile, load_settings

    find_profile(load_settings(), name)
    out.confirm(f"Delete the profile {name}?", yes=yes)
    delete_profile(name)
    out.result({"profile": name}, f"Deleted the profile {name}.")
