"""`status`: a context at a glance."""

from __future__ import annotations

import click

from ondac_tui.cli.options import connect, connection_options, json_option
from ondac_tui.cli.output import Output, columns
from ondac_tui.workspace.options import ConnectOptions


@click.command()
@connection_options
@json_option
def status(options: ConnectOptions, out: Output) -> None:
    """Show a context's addresses, administrators, and whatever needs attention."""
    with connect(options, out) as workspace:
        snapshot = workspace.snapshot
    signer, live = snapshot.signer, snapshot.live
    facts: dict[str, object] = {
        "connection": snapshot.connection,
        "chain_id": snapshot.chain_id,
        "block": snapshot.block,
        "context": str(snapshot.address),
        "gateway": str(snapshot.gateway),
        "engine": str(live.engine),
        "did_registry": snapshot.registry and str(snapshot.registry),
        "revision": snapshot.revision,
        "administrators": sorted(map(str, snapshot.administrators)),
        "threshold": snapshot.threshold,
        "delay": snapshot.delay,
        "signer": signer and str(signer.address or signer.label),
        "signs_for": signer and signer.administrator and str(signer.administrator),
        "frozen": sorted(live.frozen or ()),
        "held": sorted(snapshot.held),
        "unfinished": snapshot.unfinished,
        "mismatches": [snapshot.function_name(key) for key in snapshot.mismatches],
        "open_proposals": [each.id for each in snapshot.proposals if each.is_open],
        "pending_transactions": [each.hash for each in snapshot.pending],
        "staged_changes": len(snapshot.differences),
    }
    out.result(facts, columns([(name.replace("_", " "), _shown(value)) for name, value in facts.items()]))


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value) or "none"
    return "none" if value is None else str(value)
