"""The analyses that also ask the node and the audit trail. All of them block."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from ondac_tui.audit.past import meters_then
from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.cases import CaseResult, run_cases
from ondac_tui.model.analysis.comparing import IMPACT_SECONDS
from ondac_tui.model.analysis.replaying import AskView, Circumstances, Recorded, Undecidable, flipped
from ondac_tui.model.analysis.report import AccessReport, compare_access
from ondac_tui.model.context import Context
from ondac_tui.policy.analysis.solver import Cancellation
from ondac_tui.policy.values import Address
from ondac_tui.wording import count_of
from ondac_tui.workspace.audit import AuditTrail, RecordedRequest
from ondac_tui.workspace.progress import Step

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace

RECORDED_REQUESTS = 1_000
_VIEW_SECONDS = 5.0


class _OutOfTime(OndacError):
    pass


def review_access(
    workspace: Workspace,
    old: Context,
    new: Context,
    *,
    cancellation: Cancellation | None = None,
    index_seconds: float = 0,
    impact_seconds: float = IMPACT_SECONDS,
) -> AccessReport:
    """The audit index is used as it is, after at most `index_seconds` spent on bringing it up to date."""
    snapshot = workspace.snapshot
    report = compare_access(
        old,
        new,
        snapshot.chain_id,
        cancellation=cancellation,
        ask=_asker(workspace),
        impact_seconds=impact_seconds,
    )
    if not report.functions:
        return report
    try:
        with AuditTrail(workspace) as trail:
            if index_seconds:
                _catch_up(trail, time.monotonic() + index_seconds)
            records, block = trail.recorded_requests(RECORDED_REQUESTS), trail.status().block
    except OndacError as error:
        return replace(report, recorded_note=f"The recorded requests could not be read. {error}")
    if block is None:
        return replace(
            report, recorded_note="No recorded requests were tried: the audit trail is not indexed yet."
        )
    turned = flipped(old, report.new, (_recorded(workspace, each) for each in records), _asker(workspace))
    reach = f" up to block {block:,}" if block < snapshot.block else ""
    note = (
        f"{len(turned):,} of {count_of(len(records), 'recorded request')}{reach} would now go the other way."
    )
    return replace(report, flipped=turned, recorded_note=note if records or reach else "")


def run_saved_cases(workspace: Workspace, context: Context) -> list[CaseResult]:
    """A view call that a case does not record is asked of the node."""
    return run_cases(context, workspace.snapshot.chain_id, _asker(workspace))


def _catch_up(trail: AuditTrail, deadline: float) -> None:
    def watch(_: Step) -> None:
        if time.monotonic() > deadline:
            raise _OutOfTime("The index is still behind.")

    with suppress(_OutOfTime):
        trail.sync(watch)


def _asker(workspace: Workspace) -> AskView:
    """A slow or absent node leaves a request undecided, and holds up no review."""
    world = workspace.previews.fetching_world(workspace.snapshot.live)
    spent = 0.0

    def ask(contract: Address, data: bytes) -> bytes | None:
        nonlocal spent
        if spent > _VIEW_SECONDS or workspace.snapshot.offline:
            raise Undecidable("It depends on a view call, and the node is not answering in time.")
        started = time.monotonic()
        try:
            return world.view(contract, data)
        except OndacError as error:
            raise Undecidable(f"It depends on a view call that could not be made. {error.cause}") from None
        finally:
            spent += time.monotonic() - started

    return ask


def _recorded(workspace: Workspace, record: RecordedRequest) -> Recorded:
    entry = record.entry
    views = {(reply.contract, reply.data): reply.output for reply in entry.replies if reply.contract}
    used = meters_then(entry, workspace.ledger) if entry.replies else {}
    env = {"time": entry.time, "block": entry.block, "chain": workspace.snapshot.chain_id}
    return Recorded(
        record.request, record.permitted, entry.block, f"0x{entry.tx.hex()}", Circumstances(env, used, views)
    )
