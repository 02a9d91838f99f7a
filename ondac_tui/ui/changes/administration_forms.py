"""The forms that stage a change of administrators, threshold, delay or engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Administration, Context
from ondac_tui.model.typed_values import show_period
from ondac_tui.model.validation import validate
from ondac_tui.policy.values import Address
from ondac_tui.ui.dialogs.fields import identity_field, parse_count
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.services import Services
from ondac_tui.workspace.deploying import deploy_engine, parse_duration
from ondac_tui.workspace.workspace import Workspace


def seats_of(context: Context) -> Administration:
    assert context.administration is not None
    return context.administration


def _threshold_field(value: int, members: int) -> Field:
    return Field(
        "threshold", "Threshold", str(value), parse_count, hint=f"how many of the {members} must sign"
    )


def _stage_seats(workspace: Workspace, edit: Callable[[Context], Context]) -> None:
    """On a form's thread. Seats that the contract would refuse are never staged."""
    alone = Context(administration=(edited := edit(workspace.snapshot.staged)).administration)
    for problem in validate(replace(alone, suspended=edited.suspended)):
        raise FieldError(str(problem.where[-1]), problem.message)
    workspace.staging.stage(edit)


def _reseated(context: Context, members: frozenset[Address], threshold: int) -> Context:
    return edits.set_administration(context, Administration(members, threshold, seats_of(context).delay))


async def add_administrator(owner: Services) -> Address | None:
    workspace, snapshot = owner.workspace, owner.snapshot
    seats = seats_of(snapshot.staged)

    def submit(values: dict[str, Any]) -> Address:
        member: Address = values["identity"]

        def edit(context: Context) -> Context:
            members = seats_of(context).administrators
            if member in members:
                raise FieldError("identity", "That is an administrator already.")
            named = edits.set_name(context, member, values["name"]) if values["name"] else context
            return _reseated(named, members | {member}, values["threshold"])

        _stage_seats(workspace, edit)
        return member

    fields = [
        identity_field("identity", "Identity", snapshot.staged, snapshot.chain_id),
        Field("name", "Name", hint="shown in place of the address", optional=True),
        _threshold_field(seats.threshold, len(seats.administrators) + 1),
    ]
    added: Address | None = await owner.ask(Form("Add an administrator", fields, submit, button="Stage"))
    return added


async def remove_administrator(owner: Services, member: Address) -> None:
    workspace, seats = owner.workspace, seats_of(owner.snapshot.staged)
    staying = len(seats.administrators) - 1
    if not staying:
        raise OndacError("The last administrator cannot be removed.", "Add the next one first.")

    def submit(values: dict[str, Any]) -> None:
        _stage_seats(
            workspace, lambda c: _reseated(c, seats_of(c).administrators - {member}, values["threshold"])
        )

    note = f"Once this is signed and applied, {owner.who(member)} can no longer approve, cancel or freeze."
    field = _threshold_field(min(seats.threshold, staying), staying)
    await owner.ask(Form(f"Remove {owner.who(member)}?", [field], submit, note, "Stage the removal"))


async def change_approval(owner: Services, focus: str) -> None:
    workspace, seats = owner.workspace, seats_of(owner.snapshot.staged)

    def submit(values: dict[str, Any]) -> None:
        threshold, delay = values["threshold"], values["delay"] or 0
        _stage_seats(
            workspace,
            lambda c: edits.set_administration(c, replace(seats_of(c), threshold=threshold, delay=delay)),
        )

    delay = show_period(seats.delay) if seats.delay else ""
    fields = [
        _threshold_field(seats.threshold, len(seats.administrators)),
        Field("delay", "Delay", delay, parse_duration, hint="such as 90 minutes or 2 days", optional=True),
    ]
    await owner.ask(Form("Threshold and delay", fields, submit, button="Stage", focus=focus))


async def change_engine(owner: Services) -> None:
    workspace, snapshot = owner.workspace, owner.snapshot

    def stage(engine: Address) -> None:
        # The review refuses an engine that cannot run the stored programs.
        workspace.changes.review(edits.set_engine(workspace.snapshot.live, engine), estimate=False)
        workspace.staging.stage(lambda context: edits.set_engine(context, engine))

    ways = [
        Choice("Use an engine that is deployed", "name", "by its address"),
        Choice("Deploy a new engine", "deploy", "this version's"),
    ]
    way = await owner.ask(Picker("Change the engine", ways))
    if way == "name":
        field = identity_field("engine", "Engine", snapshot.staged, snapshot.chain_id)
        note = "The engine decides every request. Name only one whose code you trust."
        await owner.ask(Form("Change the engine", [field], lambda got: stage(got["engine"]), note, "Stage"))
    elif way == "deploy":
        body = "This sends a transaction now. The switch to the new engine is then staged, to be signed."
        if await owner.ask(Confirm("Deploy an engine?", body, "Deploy", danger=False)):
            engine = await owner.job(
                "Deploying the engine", lambda progress: deploy_engine(workspace, progress)
            )
            # Staged before it is checked, so that no failure loses an address that was paid for.
            await owner.stage(lambda context: edits.set_engine(context, engine))
            owner.say(f"Deployed {engine.short}, and staged the switch to it")
