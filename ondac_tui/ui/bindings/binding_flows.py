"""Binding a policy to functions, and unbinding it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Binding, BindingKey, Context
from ondac_tui.model.rules import suggested_charges, unbound_rule
from ondac_tui.policy.syntax import Attribute, Scope, Used, walk
from ondac_tui.policy.values import Type
from ondac_tui.ui.actions import key_of, with_keys
from ondac_tui.ui.bindings.fitting import check_fit, readable_arguments
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow
from ondac_tui.ui.bindings.sources import merged
from ondac_tui.ui.dialogs.form import Field, Form
from ondac_tui.ui.dialogs.picker import Choice, MultiPicker, Picker
from ondac_tui.ui.dialogs.simple import Confirm, Notice
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.text import BAD, MUTED, STRONG, WARN, join, safe

_RULE_LINES = 6


def _subject(rows: Sequence[FunctionRow]) -> str:
    return rows[0].label if len(rows) == 1 else f"{len(rows)} functions of {rows[0].key.target}"


def _rule_excerpt(context: Context, policy: str) -> Content:
    lines = (edits.existing(context.policies, policy, "policy").text or "").strip().split("\n")
    more = [("…", MUTED)] if len(lines) > _RULE_LINES else []
    return join(highlighted("\n".join(lines[:_RULE_LINES])), *more, sep="\n")


def _misfits(context: Context, rows: Sequence[FunctionRow], policy: str) -> dict[BindingKey, OndacError]:
    found: dict[BindingKey, OndacError] = {}
    for row in rows:
        try:
            check_fit(context, Binding(row.key.target, row.function, policy))
        except OndacError as error:
            found[row.key] = error
    return found


def _needs_terms(context: Context, policy: str) -> bool:
    """Whether the rule reads a resource or a meter, which only its binding can supply."""
    try:
        nodes = list(walk(unbound_rule(context, policy)))
    except OndacError:
        return policy in context.policies and bool(context.policies[policy].text)
    return any(
        isinstance(node, Used) or (isinstance(node, Attribute) and node.scope is Scope.RESOURCE)
        for node in nodes
    )


async def bind_several(pane: Pane, target: TargetRow) -> None:
    if not target.functions:
        raise OndacError(
            f"No function of `{target.name}` is known.",
            with_keys(pane.app, "Press {import} to add them from an ABI or from signatures."),
        )
    choices = [
        Choice(str(row.function), row, f"now {row.binding.policy}" if row.binding else "")
        for row in target.functions
    ]
    if rows := await pane.ask(MultiPicker(f"Bind a policy to which functions of {target.name}?", choices)):
        await bind(pane, rows)


async def _choose_policy(pane: Pane, rows: Sequence[FunctionRow]) -> tuple[str, list[FunctionRow]] | None:
    """Each policy is listed with whether its rule fits. The answer has the functions that it does fit."""
    context = pane.snapshot.staged
    misfits = await pane.job(
        "Checking each policy", lambda _: {name: _misfits(context, rows, name) for name in context.policies}
    )

    def note(name: str) -> str:
        if fault := next(iter(misfits[name].values()), None):
            return f"✗ {fault.cause}"
        return f"✓ {context.policies[name].description or 'fits'}"

    choices = [Choice(name, name, note(name)) for name in sorted(misfits, key=lambda n: (len(misfits[n]), n))]
    policy = rows[0].binding.policy if rows[0].binding else None
    while policy := await pane.ask(Picker(f"Which policy guards {_subject(rows)}?", choices, policy)):
        faults = misfits[policy]
        fitting = [row for row in rows if row.key not in faults]
        if not faults:
            return policy, fitting
        listed = [join(("✗ ", f"bold {BAD}"), str(each)) for each in faults.values()]
        body = join(_rule_excerpt(context, policy), "", *listed, sep="\n")
        title = f"{policy} does not fit {_subject([row for row in rows if row.key in faults])}"
        if not fitting:
            await pane.ask(Notice(title, body, danger=True))
        elif await pane.ask(Confirm(title, body, f"Bind only the {len(fitting)} that it fits")):
            return policy, fitting
    return None


async def bind(pane: Pane, rows: Sequence[FunctionRow]) -> None:
    if not pane.snapshot.staged.policies:
        raise OndacError(
            "There is no policy to bind.",
            with_keys(pane.app, "Press {pane_policies}, then {new}, to make one."),
        )
    if (chosen := await _choose_policy(pane, rows)) is None:
        return
    policy, rows = chosen
    context = pane.snapshot.staged
    if _needs_terms(context, policy) or any(_has_terms(row.binding) for row in rows):
        if not await ask_terms(pane, rows, policy):
            return
    else:
        await pane.stage(_binder(rows, policy, "", {}))
    pane.say(f"Staged: {policy} guards {_subject(rows)}. {key_of(pane.app, 'review')} signs it")


def _has_terms(binding: Binding | None) -> bool:
    return binding is not None and bool(binding.resource or binding.charges)


def _binder(
    rows: Sequence[FunctionRow], policy: str, resource: str, charges: dict[str, str]
) -> Callable[[Context], Context]:
    def edit(context: Context) -> Context:
        for row in rows:
            binding = Binding(row.key.target, row.function, policy, resource, charges)
            context = edits.set_binding(context, binding)
            check_fit(context, binding)
        return context

    return edit


async def ask_terms(pane: Pane, rows: Sequence[FunctionRow], policy: str) -> bool:
    """The resource and the charges, the same for each of the functions."""
    context, staging = pane.snapshot.staged, pane.workspace.staging
    shared = set.intersection(*(set(readable_arguments(row.function.inputs)) for row in rows))
    earlier = [row.binding for row in rows if row.binding and _has_terms(row.binding)]
    is_kept = len(rows) == 1 and rows[0].binding is not None and rows[0].binding.policy == policy
    suggested = {} if is_kept else suggested_charges(context, policy)
    charged = {**suggested, **earlier[0].charges} if earlier else suggested
    resources = sorted(name for name, kind in shared if kind is not Type.BOOL)
    amounts = [*sorted(name for name, kind in shared if kind is Type.UINT), "env.value", "1"]
    fields = [
        Field(
            "resource",
            "Resource",
            earlier[0].resource if earlier else "",
            complete=resources,
            hint=f"the argument that names it, such as {resources[0]}; if empty, the target"
            if resources
            else "if empty, the target's address",
            optional=True,
        ),
        *(
            Field(
                f"charge.{meter}",
                f"Charge {meter}",
                charged.get(meter, ""),
                complete=amounts,
                hint=f"what each permit adds to used.{meter}",
                optional=True,
            )
            for meter in sorted(context.meters, key=lambda meter: (meter not in charged, meter))
        ),
    ]

    def submit(values: dict[str, Any]) -> bool:
        charges = {meter: term for meter in context.meters if (term := values[f"charge.{meter}"])}
        staging.stage(_binder(rows, policy, values["resource"] or "", charges))
        return True

    note = [_rule_excerpt(context, policy)]
    if earlier and len(rows) > 1:
        note.append(safe("! These replace the resource and the charges of each function.", WARN))
    form = Form(f"{policy} guards {_subject(rows)}", fields, submit, join(*note, sep="\n"), "Stage")
    return bool(await pane.ask(form))


async def unbind(pane: Pane, row: FunctionRow, policy: str) -> None:
    def edit(context: Context) -> Context:
        # The function stays in the list, to stand out as unbound.
        target = edits.existing(context.targets, row.key.target, "target")
        listed = replace(target, functions=merged(target.functions, [row.function]))
        return edits.delete_binding(edits.set_target(context, row.key.target, listed), row.key)

    body = join(
        join((policy, STRONG), f" will no longer guard {row.label}."),
        ("Once you sign, the context denies every request for that function.", WARN),
        sep="\n\n",
    )
    if await pane.ask(Confirm(f"Unbind {row.label}?", body, "Unbind")):
        await pane.stage(edit)


async def forget(pane: Pane, row: FunctionRow) -> None:
    def edit(context: Context) -> Context:
        target = edits.existing(context.targets, row.key.target, "target")
        rest = tuple(each for each in target.functions if each.selector != row.key.selector)
        return edits.set_target(context, row.key.target, replace(target, functions=rest))

    body = f"{row.function} leaves the list of {row.key.target}. No decision changes."
    if await pane.ask(Confirm(f"Remove {row.label} from the list?", body, "Remove")):
        await pane.stage(edit)
