"""`proposals`, `approve`, `execute` and `cancel`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import click

from ondac_tui.cli.options import connect, connection_options, json_option, unlock, yes_option
from ondac_tui.cli.output import Output, columns, moment
from ondac_tui.cli.reviewing import apply_edit, cosign_option, despite_alarms_option, get_consent, report
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.workspace.snapshot import ProposalView, Snapshot


@click.command()
@click.option("--all", "everything", is_flag=True, help="Also recent overtaken, expired and cancelled ones.")
@connection_options
@json_option
def proposals(everything: bool, options: ConnectOptions, out: Output) -> None:
    """List the proposals that wait for signatures or for the delay."""
    with connect(options, out) as workspace:
        snapshot = workspace.snapshot
    shown = [each for each in snapshot.proposals if everything or each.is_open]
    header = ("ID", "STATE", "SIGNED", "YET TO SIGN", "EXPIRES")
    lines = columns([header, *(_row(snapshot, each) for each in shown)]) if shown else ["No open proposals."]
    if hidden := len(snapshot.proposals) - len(shown):
        lines.append(f"{hidden} more were overtaken, expired or cancelled: see --all.")
    out.result({"proposals": [each.to_json() for each in shown]}, lines)


@click.command()
@click.argument("id")
@yes_option
@cosign_option
@despite_alarms_option
@connection_options
@json_option
def approve(
    id: str, yes: bool, cosign: bool, despite_alarms: bool, options: ConnectOptions, out: Output
) -> None:
    """Review and sign a proposal, and execute it once it can be.

    The diff is decoded from the bytes that you sign. ID may be just the start of the proposal's id.
    """
    with connect(options, out) as workspace:
        unlock(workspace, out)
        review = workspace.proposals.review(id)
        get_consent(workspace, review, out, "Sign this proposal?", yes=yes, despite_alarms=despite_alarms)
        report(workspace.proposals.approve(review.proposal_id, out.progress, cosign=cosign), out)


@click.command()
@click.argument("id")
@yes_option
@despite_alarms_option
@connection_options
@json_option
def execute(id: str, yes: bool, despite_alarms: bool, options: ConnectOptions, out: Output) -> None:
    """Execute a proposal that has its signatures and has waited out the delay."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        review = workspace.proposals.review(id)
        get_consent(workspace, review, out, "Execute this proposal?", yes=yes, despite_alarms=despite_alarms)
        report(workspace.proposals.execute(review.proposal_id, out.progress), out)


@click.command()
@click.argument("id")
@yes_option
@connection_options
@json_option
def cancel(id: str, yes: bool, options: ConnectOptions, out: Output) -> None:
    """Veto a proposal. Any one administrator can, unless it removes them."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        whole_id = workspace.proposals.find(id)
        out.confirm(f"Cancel proposal {whole_id} for good?", yes=yes)
        report(workspace.proposals.cancel(whole_id, out.progress), out)


@click.command()
@click.argument("id")
@click.option(
    "--keep",
    type=click.Choice(["mine", "theirs"]),
    help="Where a later change conflicts: the proposal's side, or the chain's.",
)
@yes_option
@cosign_option
@connection_options
@json_option
def restage(
    id: str,
    keep: Literal["mine", "theirs"] | None,
    yes: bool,
    cosign: bool,
    options: ConnectOptions,
    out: Output,
) -> None:
    """Propose an overtaken, expired or cancelled change again, on top of what has changed since."""
    with connect(options, out) as workspace:
        unlock(workspace, out)
        apply_edit(workspace, workspace.proposals.renewal(id, keep), out, yes=yes, cosign=cosign)


def _row(snapshot: Snapshot, proposal: ProposalView) -> tuple[str, ...]:
    is_waiting = proposal.state == "scheduled" and proposal.ready_at
    signed = ", ".join(map(snapshot.name, proposal.signed))
    return (
        proposal.short,
        f"scheduled for {moment(proposal.ready_at or 0)}" if is_waiting else proposal.state,
        f"{len(proposal.signed)} of {proposal.threshold}{signed and f': {signed}'}",
        ", ".join(map(snapshot.name, proposal.waiting)) if proposal.state == "open" else "",
        moment(proposal.expiry),
    )
