"""`wallet`: approvals by a Safe or a hardware wallet, whose key ondac-tui never holds."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import click

from ondac_tui.cli.analysis import access_of
from ondac_tui.cli.options import connect, connection_options, json_option, unlock, yes_option
from ondac_tui.cli.output import Output
from ondac_tui.cli.reviewing import despite_alarms_option, get_consent, report, show_review
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace


@click.group()
def wallet() -> None:
    """Approve a proposal from a Safe or a hardware wallet."""


@wallet.command()
@click.argument("id")
@click.argument("administrator")
@connection_options
@json_option
def call(id: str, administrator: str, options: ConnectOptions, out: Output) -> None:
    """Print the transaction by which an administrator's own account approves."""
    with connect(options, out) as workspace:
        whole_id = _shown(workspace, id)
        data = workspace.wallets.call_data(whole_id, workspace.identities.parse(administrator))
    _print({"to": str(workspace.address), "value": 0, "data": f"0x{data.hex()}"}, out)


@wallet.command("typed-data")
@click.argument("id")
@click.argument("administrator")
@connection_options
@json_option
def typed_data(id: str, administrator: str, options: ConnectOptions, out: Output) -> None:
    """Print the EIP-712 message by which an administrator approves."""
    with connect(options, out) as workspace:
        whole_id = _shown(workspace, id)
        _print(workspace.wallets.typed_data(whole_id, workspace.identities.parse(administrator)), out)


@wallet.command()
@click.argument("id")
@click.argument("administrator")
@click.argument("signature")
@click.option(
    "--key", metavar="ADDRESS", help="The delegate that signed. Default: the administrator's owner."
)
@yes_option
@despite_alarms_option
@connection_options
@json_option
def submit(
    id: str,
    administrator: str,
    signature: str,
    key: str | None,
    yes: bool,
    despite_alarms: bool,
    options: ConnectOptions,
    out: Output,
) -> None:
    """Send a signature of the typed data, and execute the proposal once it can be. Any account can."""
    with connect(options, out) as workspace:
        seat, signer = (
            workspace.identities.parse(administrator),
            workspace.identities.parse(key) if key else None,
        )
        unlock(workspace, out)
        review = workspace.proposals.review(id)
        get_consent(workspace, review, out, "Send this approval?", yes=yes, despite_alarms=despite_alarms)
        report(workspace.wallets.submit(review.proposal_id, seat, signature, signer, out.progress), out)


def _shown(workspace: Workspace, id: str) -> str:
    """A wallet shows only hashes, so the diff is read here. It goes to stderr, clear of what is piped on."""
    review = workspace.proposals.review(id)
    aside = Output(as_json=True)
    show_review(review, access_of(review, aside, workspace), aside)
    return review.proposal_id


def _print(obj: object, out: Output) -> None:
    out.result(obj, json.dumps(obj, indent=2))
