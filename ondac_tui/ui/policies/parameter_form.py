"""The form that declares a parameter, or changes its name, type, source or value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ondac_tui.model import edits, renames
from ondac_tui.model.context import Context
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import Type
from ondac_tui.ui.dialogs.fields import value_field
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.set_entry import SetEntry, is_long_set
from ondac_tui.ui.policies.drafts import RuleDrafts
from ondac_tui.workspace.workspace import Workspace

_BY_ADMINISTRATORS, _BY_REQUESTER = "administrators", "the requester"


def _holds_a(kind: Type, texts: Mapping[str, str]) -> bool:
    return (texts["type"], texts["source"]) == (kind, _BY_ADMINISTRATORS)


def parameter_form(workspace: Workspace, policy: str, name: str, value_text: str = "") -> Form:
    """A `name` that the policy lacks is suggested for a new parameter. Submitting stages it."""
    context, chain_id = workspace.snapshot.staged, workspace.snapshot.chain_id
    before = edits.existing(context.policies, policy, "policy").parameters.get(name)
    long_set = None
    if before and is_long_set(before.value, context):
        long_set = SetEntry("set", before.type, before.value, context, chain_id)

    def value_fields(kind: Type) -> list[Field]:
        if long_set and long_set.type is kind:
            return long_set.fields("Value", partial(_holds_a, kind))
        kept = before.value if before and before.type is kind else None
        field = value_field(f"value:{kind}", "Value", kind, context, kept, chain_id=chain_id)
        return [replace(field, value="" if kept is None else value_text, when=partial(_holds_a, kind))]

    def declared(values: Mapping[str, Any]) -> Parameter:
        kind = values["type"]
        if long_set and _holds_a(long_set.type, values):
            return Parameter(kind, long_set.read(values))
        return Parameter(kind, values.get(f"value:{kind}"))

    def edit(values: Mapping[str, Any], context: Context) -> Context:
        new = values["name"]
        if not before or new != name:
            if new in edits.existing(context.policies, policy, "policy").parameters:
                raise FieldError("name", "The policy has a parameter of that name.", "Choose another.")
            if before:
                context = renames.rename_parameter(context, policy, name, new)
        return edits.set_parameter(context, policy, new, declared(values))

    def submit(values: dict[str, Any]) -> None:
        workspace.staging.stage(partial(edit, values))
        if before and values["name"] != name:
            RuleDrafts(workspace.drafts).rename_parameter(policy, name, values["name"])

    source = _BY_REQUESTER if before and before.from_request else _BY_ADMINISTRATORS
    fields = [
        Field("name", "Name", name, lambda text: text.removeprefix("$")),
        Field("type", "Type", before.type if before else Type.UINT, Type, choices=list(Type)),
        Field("source", "Set by", source, choices=(_BY_ADMINISTRATORS, _BY_REQUESTER)),
        *(field for kind in Type for field in value_fields(kind)),
    ]
    title = f"Parameter ${name}" if before else f"New parameter of {policy}"
    focus = "add.set" if long_set else f"value:{before.type}" if before and not before.from_request else ""
    return Form(title, fields, submit, button="Stage", focus=focus)
