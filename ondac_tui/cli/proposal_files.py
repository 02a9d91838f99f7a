"""`proposal`: looking at one proposal, and carrying it to keys that have no node."""

from __future__ import annotations

from pathlib import Path

import click

from ondac_tui.cli.analysis import access_of
from ondac_tui.cli.options import FILE, connect, connection_options, json_option, unlock, yes_option
from ondac_tui.cli.output import Output, columns, moment
from ondac_tui.cli.reviewing import (
    despite_alarms_option,
    get_consent,
    report,
    review_json,
    show_cautions,
    show_review,
)
from ondac_tui.workspace.options import ConnectOptions


@click.group()
def proposal() -> None:
    """Show a proposal, or carry it as a file to be signed offline."""


@proposal.command()
@click.argument("id")
@connection_options
@json_option
def show(id: str, options: ConnectOptions, out: Output) -> None:
    """Show a proposal's diff, decoded from the bytes that are signed."""
    with connect(options, out) as workspace:
        review = workspace.proposals.review(id)
        access = access_of(review, out, workspace)
    if out.json:
        show_cautions(review, out)
        out.result({"proposal": review.proposal_id} | review_json(review, access))
    else:
        show_review(review, access, out)


@proposal.command()
@click.argument("context_file", type=FILE)
@click.argument("proposal_file", type=FILE)
@yes_option
@connection_options
@json_option
def create(context_file: Path, proposal_file: Path, yes: bool, options: ConnectOptions, out: Output) -> None:
    """Write the change to a context file as a proposal file, sending nothing.

    If the signer is an administrator, the file carries their signature.
    """
    with connect(options, out) as workspace:
        if workspace.snapshot.can_sign:
            unlock(workspace, out)
        review = workspace.changes.review(workspace.files.load(context_file))
        if not review.is_empty:
            get_consent(
                workspace, review, out, "Write this proposal?", yes=yes or not workspace.snapshot.can_sign
            )
        _written(workspace.proposals.export_review(review, proposal_file), proposal_file, out)


@proposal.command()
@click.argument("id")
@click.argument("proposal_file", type=FILE)
@connection_options
@json_option
def export(id: str, proposal_file: Path, options: ConnectOptions, out: Output) -> None:
    """Write a posted proposal to a file."""
    with connect(options, out) as workspace:
        _written(workspace.proposals.export_file(id, proposal_file), proposal_file, out)


@proposal.command()
@click.argument("proposal_file", type=FILE)
@click.option(
    "--administrator", metavar="ID", default="", help="Whose key this is, if not its own address's."
)
@yes_option
@despite_alarms_option
@connection_options
@json_option
def sign(
    proposal_file: Path,
    administrator: str,
    yes: bool,
    despite_alarms: bool,
    options: ConnectOptions,
    out: Output,
) -> None:
    """Add your signature to a proposal file. It needs no node."""
    from ondac_tui.workspace.keyring import Keyring
    from ondac_tui.workspace.offline_signing import OfflineProposal

    held, keyring = OfflineProposal(proposal_file), Keyring(options.signer, read_only=options.read_only)
    if keyring.is_locked:
        keyring.unlock(out.password(keyring.current))
    keyring.signer()
    facts = [("Proposal", held.id), ("Context", held.context), ("Chain", held.chain_id)]
    for line in columns([*facts, ("Expires", moment(held.expiry))]):
        out.line(line)
    get_consent(None, held.review(), out, "Sign this proposal?", yes=yes, despite_alarms=despite_alarms)
    held.sign(keyring, proposal_file, administrator)
    out.result(
        {"proposal": held.id, "path": str(proposal_file), "signed": held.signers},
        f"Signed. On a connected machine, run `ondac-tui proposal import {proposal_file.name}`.",
    )


@proposal.command("import")
@click.argument("proposal_file", type=FILE)
@yes_option
@despite_alarms_option
@connection_options
@json_option
def import_(
    proposal_file: Path, yes: bool, despite_alarms: bool, options: ConnectOptions, out: Output
) -> None:
    """Send a file's signatures, and execute the proposal once it can be. Any account can."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        review = workspace.proposals.review_file(proposal_file)
        get_consent(workspace, review, out, "Send this proposal?", yes=yes, despite_alarms=despite_alarms)
        report(workspace.proposals.import_file(proposal_file, out.progress, reviewed=review.proposal_id), out)


def _written(id: str, path: Path, out: Output) -> None:
    out.result({"proposal": id, "path": str(path)}, f"Wrote proposal {id[:10]} to {path}.")
