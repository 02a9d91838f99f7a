"""`identity`: an identity's keys and standing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ondac_tui.cli.options import connect, connection_options, json_option, unlock, yes_option
from ondac_tui.cli.output import Output, columns, moment
from ondac_tui.cli.reviewing import apply_edit, cosign_option, report
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.workspace.identities import IdentityView


@click.group()
def identity() -> None:
    """Show, rotate, delegate and suspend identities.

    An identity or a key is an address, a DID, or a name that the context gives it.
    """


@identity.command()
@click.argument("who", metavar="IDENTITY")
@connection_options
@json_option
def show(who: str, options: ConnectOptions, out: Output) -> None:
    """Show an identity's owner and delegates."""
    with connect(options, out) as workspace:
        view = workspace.identities.describe(workspace.identities.parse(who))
    if view.deactivated:
        out.warn("This identity is deactivated, but contracts accept its original key again. Suspend it.")
    out.result(view.to_json(), _lines(view))


@identity.command()
@click.argument("who", metavar="IDENTITY")
@click.argument("new_owner")
@yes_option
@connection_options
@json_option
def rotate(who: str, new_owner: str, yes: bool, options: ConnectOptions, out: Output) -> None:
    """Hand an identity to a new key. The old key is left with nothing."""
    with connect(options, out) as workspace:
        subject, key = map(workspace.identities.parse, (who, new_owner))
        unlock(workspace, out)
        if delegates := workspace.identities.describe(subject).delegates:
            out.warn(f"Its delegates stay valid: {', '.join(str(each.key) for each in delegates)}.")
        out.confirm(f"Make {key} the owner of {subject}? Only that key can undo this.", yes=yes)
        report(workspace.identities.rotate(subject, key, out.progress), out)


@identity.command()
@click.argument("who", metavar="IDENTITY")
@click.argument("key")
@click.option("--for", "duration", metavar="D", required=True, help="How long, such as `30 days`.")
@yes_option
@connection_options
@json_option
def delegate(who: str, key: str, duration: str, yes: bool, options: ConnectOptions, out: Output) -> None:
    """Let another key act for an identity for a while."""
    from ondac_tui.workspace.deploying import parse_duration

    seconds = parse_duration(duration)
    with connect(options, out) as workspace:
        subject, added = map(workspace.identities.parse, (who, key))
        unlock(workspace, out)
        out.confirm(f"Let {added} act and sign for {subject} for {duration}?", yes=yes)
        report(workspace.identities.delegate(subject, added, seconds, out.progress), out)


@identity.command()
@click.argument("who", metavar="IDENTITY")
@click.argument("key")
@yes_option
@connection_options
@json_option
def revoke(who: str, key: str, yes: bool, options: ConnectOptions, out: Output) -> None:
    """End a delegate's right to act for an identity."""
    with connect(options, out) as workspace:
        subject, revoked = map(workspace.identities.parse, (who, key))
        unlock(workspace, out)
        out.confirm(f"Revoke {revoked} as a delegate of {subject}?", yes=yes)
        report(workspace.identities.revoke(subject, revoked, out.progress), out)


@identity.command("act-for")
@click.argument("who", metavar="IDENTITY")
@yes_option
@connection_options
@json_option
def act_for(who: str, yes: bool, options: ConnectOptions, out: Output) -> None:
    """Make the signer's requests count as an identity's. Name the signer itself to undo it."""
    with connect(options, out) as workspace:
        subject = workspace.identities.parse(who)
        unlock(workspace, out)
        out.confirm(f"Make this key's requests count as those of {subject}?", yes=yes)
        report(workspace.identities.act_for(subject, out.progress), out)


@identity.command()
@click.argument("who", metavar="IDENTITY")
@click.option("--lift", is_flag=True, help="End the suspension.")
@yes_option
@cosign_option
@connection_options
@json_option
def suspend(who: str, lift: bool, yes: bool, cosign: bool, options: ConnectOptions, out: Output) -> None:
    """Sign the change that denies an identity everything."""
    from ondac_tui.model.edits import set_suspended

    with connect(options, out) as workspace:
        subject = workspace.identities.parse(who)
        unlock(workspace, out)
        apply_edit(
            workspace, lambda live: set_suspended(live, subject, not lift), out, yes=yes, cosign=cosign
        )


def _lines(view: IdentityView) -> list[str]:
    flags = [
        word for word, holds in (("deactivated", view.deactivated), ("suspended", view.suspended)) if holds
    ]
    return columns(
        [
            ("DID", view.did),
            ("Standing", ", ".join(flags) or "active"),
            ("Owner", view.owner),
            *(("Delegate", f"{each.key} until {moment(each.valid_until)}") for each in view.delegates),
            *([("Acts for", view.acts_for)] if view.acts_for else []),
        ]
    )
