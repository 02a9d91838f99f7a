"""Calling a function: in the preview, or for real."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ondac_tui.errors import OndacError
from ondac_tui.model.sample_request import sample_request
from ondac_tui.policy.request import Request
from ondac_tui.policy.values import Address
from ondac_tui.ui.actions import with_keys
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow
from ondac_tui.ui.dialogs.request import RequestForm
from ondac_tui.ui.dialogs.simple import Confirm, Notice
from ondac_tui.ui.messages import TryRequest
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.text import MUTED, WARN, Part, join, verdict


async def _sample(pane: Pane, row: FunctionRow, subjects: Sequence[Address]) -> Request:
    snapshot = pane.snapshot
    return await pane.job(
        "Choosing a request",
        lambda _: sample_request(snapshot.staged, row.key, row.function, subjects, snapshot.now),
    )


async def preview(pane: Pane, row: FunctionRow, last: Request | None) -> None:
    pane.post_message(TryRequest(last or await _sample(pane, row, pane.workspace.requests.senders())))


async def send(pane: Pane, target: TargetRow, row: FunctionRow, last: Request | None) -> Request | None:
    snapshot, requests = pane.snapshot, pane.workspace.requests
    if target.live_name is None:
        raise OndacError(
            f"`{target.name}` is not on the chain yet.",
            with_keys(pane.app, "Press {review} to sign it first."),
        )
    subjects = await pane.job("Asking the chain", lambda _: requests.subjects_at_hand())
    start = last or await _sample(pane, row, subjects)
    if start.subject not in subjects:
        start = replace(start, subject=subjects[0])
    form = RequestForm(snapshot.staged, snapshot.chain_id, row.key, row.function, start, subjects)
    request: Request | None = await pane.ask(form)
    if request is None:
        return None
    if not snapshot.is_sandbox:
        question = f"This calls {row.label} as {pane.who(request.subject)}, on chain {snapshot.chain_id}."
        if not await pane.ask(Confirm("Send a real transaction?", question, "Send")):
            return request
    sent = await pane.job("Sending the request", lambda progress: requests.send(request, progress))
    body: list[Part] = [join(verdict(sent.decision.permit), f"  {pane.who(request.subject)} → {row.label}")]
    body += [sent.summary, (sent.tx, MUTED)]
    if snapshot.has_staged:
        body.append(("The chain decided by what is signed, not by your staged changes.", WARN))
    title = "The call went through" if sent.succeeded else "The call did not go through"
    await pane.ask(Notice(title, join(*body, sep="\n"), sent.tx, danger=not sent.succeeded))
    return request
