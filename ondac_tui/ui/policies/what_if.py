"""Supposing other attribute values, or another time, with no transaction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ondac_tui.model.deciding import ContextWorld
from ondac_tui.model.rules import bound_rule, nodes_of
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.formatter import show
from ondac_tui.policy.literals import edit_text, parse_uint
from ondac_tui.policy.syntax import Attribute, Scope
from ondac_tui.policy.values import ResourceId, resource_id
from ondac_tui.ui.dialogs.fields import value_field
from ondac_tui.ui.dialogs.form import Field, Form
from ondac_tui.ui.policies.trial import Trial
from ondac_tui.workspace.preview import WhatIf
from ondac_tui.workspace.workspace import Workspace

_Cell = tuple[Scope, ResourceId | None, str]


def _cells_read(workspace: Workspace, trial: Trial, what_if: WhatIf) -> Iterator[tuple[_Cell, str]]:
    """Each attribute that the rule reads for this request, and how the rule spells it."""
    bound = bound_rule(trial.context, trial.binding)
    evaluator = Evaluator(bound, trial.request, workspace.previews.world(trial.context, what_if))
    for node in nodes_of(bound):
        if not isinstance(node, Attribute):
            continue
        if node.scope is Scope.STATE:
            yield (node.scope, None, node.name), show(node)
            continue
        source = node.owner or bound.resource
        owner = trial.request.target if source is None else evaluator.value(source)
        if owner is not None and not isinstance(owner, frozenset):
            yield (node.scope, resource_id(owner), node.name), show(node)


def what_if_form(workspace: Workspace, trial: Trial, what_if: WhatIf) -> Form:
    context, snapshot = trial.context, workspace.snapshot
    cells = {label: cell for cell, label in dict(_cells_read(workspace, trial, what_if)).items()}
    stored = {label: ContextWorld(context).stored(*cell) for label, cell in cells.items()}
    fields = []
    for label, cell in cells.items():
        type = context.attributes[cell[0], cell[2]].type
        value = what_if.attributes.get(cell, stored[label])
        field = value_field(label, label, type, context, value, True, snapshot.chain_id)
        fields.append(replace(field, hint=f"{field.hint}; empty: not stored"))

    def read_time(text: str) -> int:
        sign = {"+": 1, "-": -1}.get(text[0])
        return max(0, snapshot.now + sign * parse_uint(text[1:])) if sign else parse_uint(text)

    shown_time = "" if what_if.time is None else edit_text(what_if.time, "time")
    fields.append(
        Field("time", "time", shown_time, read_time, hint="2027-01-31, or +3 days; empty: now", optional=True)
    )

    def build(values: dict[str, Any]) -> WhatIf:
        changed = {cell: values[label] for label, cell in cells.items() if values[label] != stored[label]}
        return WhatIf(changed, values["time"])

    return Form(
        "What if",
        fields,
        build,
        note="Only the preview changes. Nothing is staged or sent.",
        button="Preview",
    )
