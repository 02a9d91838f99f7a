"""Setting, naming and deleting a subject or a resource, and asking who has a value."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.model.typed_values import parse_resource_id
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Value
from ondac_tui.ui.attributes.value_entry import ValueEntry
from ondac_tui.ui.attributes.values import value_facts
from ondac_tui.ui.dialogs.fields import identity_field, read_value
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.naming import name_field
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import MUTED, join


class Question(NamedTuple):
    attribute: str
    # None: any stored value.
    value: Value | None


def label_of(owner: Services, entity: ResourceId) -> str:
    return owner.who(entity) if isinstance(entity, Address) else str(entity)


def _name_field(context: Context, subject: Address | None) -> Field:
    own = context.names.get(subject, "") if subject else ""
    field = name_field("address", {*context.names.values(), *context.targets}, own, own=own)
    return replace(field, optional=True, hint="shown for the address; no rule can read it")


def _named(context: Context, subject: Address, name: str | None) -> Context:
    if name == context.names.get(subject):
        return context
    return edits.set_name(context, subject, name) if name else edits.delete_name(context, subject)


def _key_field(owner: Services, scope: Scope) -> Field:
    if scope is Scope.SUBJECT:
        field = identity_field("key", "Subject", owner.snapshot.staged, owner.snapshot.chain_id)
        return replace(field, hint="an address or a DID")
    return Field("key", "Resource", parse=parse_resource_id, hint="a text, a number or an address")


async def set_values(
    owner: Services, scope: Scope, entity: ResourceId | None, focus: str = ""
) -> ResourceId | None:
    """With no entity, a new one. Only the fields that were changed are written."""
    snapshot, staging = owner.snapshot, owner.workspace.staging
    context = snapshot.staged
    declared, stored = sorted(edits.declarations(context, scope)), edits.entities(context, scope)
    if not declared and scope is Scope.RESOURCE:
        raise OndacError("No resource attribute is declared.", "Declare one in the list at the left first.")
    before = {} if entity is None else stored.get(entity, {})
    fields = [_key_field(owner, scope)] if entity is None else []
    if scope is Scope.SUBJECT:
        fields.append(_name_field(context, entity if isinstance(entity, Address) else None))
    entries = [ValueEntry(snapshot, scope, name, before.get(name)) for name in declared]
    fields += [field for entry in entries for field in entry.fields()]

    def submit(values: dict[str, Any]) -> tuple[ResourceId]:
        key: Any = values.get("key", entity)
        changed = {entry.name: value for entry in entries if (value := entry.read(values)) != entry.value}
        if entity is None and key in stored:
            raise FieldError("key", f"This {scope} has values already.", "Edit it in the list.")
        if entity is None and not changed and not values.get("name"):
            raise OndacError(f"A {scope} is stored only with a value.", "Fill in at least one.")

        def edit(context: Context) -> Context:
            if scope is Scope.SUBJECT and (entity is not None or values["name"]):
                context = _named(context, key, values["name"])
            return edits.set_values(context, scope, {key: changed}) if changed else context

        staging.stage(edit)
        return (key,)

    title = f"Add a {scope}" if entity is None else f"Edit {label_of(owner, entity)}"
    first = "" if entity is None else f"value.{focus}"
    # In a tuple, since the resource 0 is an answer too.
    answer: tuple[ResourceId] | None = await owner.ask(
        Form(title, fields, submit, button="Stage", focus=first)
    )
    return answer[0] if answer else None


async def rename(owner: Services, subject: Address) -> None:
    staging = owner.workspace.staging

    def submit(values: dict[str, Any]) -> None:
        staging.stage(lambda context: _named(context, subject, values["name"]))

    field = _name_field(owner.snapshot.staged, subject)
    await owner.ask(Form(f"Name {subject}", [field], submit, button="Stage"))


async def delete(owner: Services, scope: Scope, entity: ResourceId) -> None:
    context = owner.snapshot.staged
    values = edits.entities(context, scope).get(entity, {})
    named = (
        entity if scope is Scope.SUBJECT and isinstance(entity, Address) and entity in context.names else None
    )
    if not values and named is None:
        raise OndacError(f"Nothing is stored for {label_of(owner, entity)}.")
    declared = {name: each for name, each in edits.declarations(context, scope).items() if name in values}
    goes = " and ".join(part for part, has in (("values", values), ("name", named)) if has)
    body = join(
        *([value_facts(declared, values, values, owner.names)] if values else []),
        (f"Its {goes} will be removed once you sign. Defaults then hold for it.", MUTED),
        sep="\n\n",
    )

    def edit(context: Context) -> Context:
        context = edits.delete_entity(context, scope, entity)
        return edits.delete_name(context, named) if named else context

    if await owner.ask(Confirm(f"Delete {label_of(owner, entity)}?", body, "Delete")):
        await owner.stage(edit)


async def ask_who_has(owner: Services, scope: Scope, attribute: str) -> Question | None:
    context, chain_id = owner.snapshot.staged, owner.snapshot.chain_id
    declared = edits.declarations(context, scope)
    fields = [
        Field("attribute", "Attribute", attribute, choices=sorted(declared)),
        Field("value", "Value", hint="in a set, one or more elements; if empty, any value", optional=True),
    ]

    def submit(values: dict[str, Any]) -> Question:
        name, text = values["attribute"], values["value"]
        try:
            return Question(
                name, None if text is None else read_value(text, declared[name].type, context, chain_id)
            )
        except OndacError as error:
            raise FieldError("value", error.cause, error.remedy) from None

    question: Question | None = await owner.ask(
        Form("Who has a value?", fields, submit, button="Look up", focus="value")
    )
    return question
