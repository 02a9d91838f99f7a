"""What can be done with the previewed request: change it, suppose things about it, and send it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ondac_tui.errors import OndacError
from ondac_tui.model import deciding
from ondac_tui.model.identity import show_identity
from ondac_tui.model.rules import bindings_of
from ondac_tui.policy.values import Address
from ondac_tui.ui.access.saving import save_case
from ondac_tui.ui.dialogs.fields import identity_field
from ondac_tui.ui.dialogs.form import Form
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.request import RequestForm
from ondac_tui.ui.dialogs.simple import Confirm, Notice
from ondac_tui.ui.policies.trial import Trial
from ondac_tui.ui.policies.verdict_text import request_lines
from ondac_tui.ui.policies.what_if import what_if_form
from ondac_tui.ui.policies.workbench import Workbench
from ondac_tui.ui.text import MUTED, WARN, Part, join, verdict
from ondac_tui.workspace.preview import WhatIf

_MOST_JUDGED = 200
_DIALOG_CELLS = 68


def previewed(pane: Workbench) -> Trial:
    if pane.preview.trial is None:
        raise OndacError("There is no preview while the rule has an error.", "Mend the rule first.")
    return pane.preview.trial


async def choose_call(pane: Workbench) -> None:
    trial = previewed(pane)
    context, binding, request = trial.context, trial.binding, trial.request
    if len(bindings := bindings_of(context, binding.policy)) > 1:
        choices = [Choice(f"{each.target}.{each.function}", each) for each in bindings]
        chosen = await pane.ask(Picker("Preview which function?", choices, binding))
        if chosen is None:
            return
        if chosen != binding:
            binding, request = (
                chosen,
                replace(pane.trials.sample(context, chosen.key), subject=request.subject),
            )
    form = RequestForm(
        context, pane.snapshot.chain_id, binding.key, binding.function, request, button="Preview"
    )
    if answer := await pane.ask(form):
        pane.try_request(binding.policy, answer)


async def choose_subject(pane: Workbench) -> None:
    """Each subject is listed with the verdict that it would get."""
    trial = previewed(pane)
    context, request, names = trial.context, trial.request, pane.names
    world = pane.workspace.previews.fetching_world(context)
    known = {*context.subjects, *pane.workspace.requests.senders(), request.subject}
    offline = pane.snapshot.offline

    def listed() -> list[Choice[Address | str]]:
        people = sorted(known, key=lambda each: (each not in names, names.get(each, ""), each))
        return [Choice(names.get(each) or str(each), each, note(each, len(people))) for each in people]

    def note(subject: Address, among: int) -> str:
        if offline or among > _MOST_JUDGED:
            return ""
        decision = deciding.decide(context, replace(request, subject=subject), world)
        return verdict(decision.permit).plain + ("" if decision.permit else f"  {decision.reason}")

    choices = await pane.job("Deciding for each subject", lambda _: listed())
    choices.append(Choice("Someone else…", "other"))
    picker = Picker[Address | str]("Preview as", choices, request.subject)
    chosen = await pane.ask(picker)
    if isinstance(chosen, str):
        field = identity_field("subject", "subject", context, pane.snapshot.chain_id)
        chosen = await pane.ask(
            Form("Preview as", [field], lambda values: values["subject"], button="Preview")
        )
    if isinstance(chosen, Address):
        pane.try_request(trial.binding.policy, replace(request, subject=chosen))


async def suppose(pane: Workbench) -> None:
    if what_if := await pane.ask(what_if_form(pane.workspace, previewed(pane), pane.preview.what_if)):
        pane.preview.what_if = what_if
        pane.evaluate()


async def send(pane: Workbench) -> None:
    trial, snapshot, requests = previewed(pane), pane.snapshot, pane.workspace.requests
    request, name = trial.request, trial.binding.policy
    if not trial.has_real_target:
        raise OndacError(f"`{name}` guards no function, so there is nothing to call.", "Bind it in Bindings.")
    if request.subject not in requests.senders() and snapshot.is_sandbox:
        raise OndacError(
            f"The sandbox has no key for {pane.who(request.subject)}.", "Preview as a demo subject."
        )
    body: list[Part] = [
        *request_lines(trial, partial(show_identity, names=pane.names), WhatIf(), pane.names, _DIALOG_CELLS),
        "",
    ]
    body.append((f"This is a real transaction on chain {snapshot.chain_id}.", MUTED))
    if trial.context.policies[name] != snapshot.live.policies.get(name) or pane.preview.what_if != WhatIf():
        body.append(("The chain decides by what is signed, not by your edits or what-ifs.", WARN))
    if not await pane.ask(
        Confirm("Send this request?", join(*body, sep="\n"), "Send", danger=not snapshot.is_sandbox)
    ):
        return
    sent = await pane.job("Sending the request", lambda progress: requests.send(request, progress))
    body = [verdict(sent.decision.permit), sent.summary, *([(sent.tx, MUTED)] if sent.tx else [])]
    title = "The call went through" if sent.succeeded else "The call did not go through"
    await pane.ask(Notice(title, join(*body, sep="\n"), sent.tx or None, danger=not sent.succeeded))


async def save_as_case(pane: Workbench) -> None:
    trial, result = previewed(pane), pane.preview.result
    if not trial.is_bound:
        raise OndacError(
            "A case needs a function that the policy guards.", "Bind the policy in Bindings first."
        )
    if pane.preview.what_if.attributes:
        raise OndacError(
            "A case runs on the stored attributes, not on supposed ones.", "Clear the what-if first."
        )
    world = pane.workspace.previews.world(trial.context, pane.preview.what_if)
    await save_case(pane, trial.request, result.decision.permit if result else None, trial.context, world)
