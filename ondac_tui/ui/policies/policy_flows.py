"""Making, renaming, deleting and publishing policies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Context, Policy, Reference
from ondac_tui.model.templates import TEMPLATES, Template, add_template
from ondac_tui.policy.values import Address, Type
from ondac_tui.ui.actions import with_keys
from ondac_tui.ui.dialogs.fields import value_field
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.naming import name_field
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.simple import Confirm, Notice
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.policies.workbench import Workbench
from ondac_tui.ui.text import MUTED, WARN, facts, join

if TYPE_CHECKING:
    from ondac_tui.workspace.library import Published

# A new policy denies until it is written.
BLANK_RULE = "false"
_REFERENCE_WARNING = "That contract's owner can change this rule at any time, with no approval from you."


def _naming(context: Context, name: str = "", description: str = "", *, own: str = "") -> list[Field]:
    return [
        name_field("policy", context.policies, name, own=own),
        Field("description", "Description", description, blank="", original=description),
    ]


def _staging(
    pane: Workbench, edit: Callable[[Context, dict[str, Any]], Context]
) -> Callable[[dict[str, Any]], str]:
    """A form's `submit`: it stages the edit, and answers with the policy's name."""
    staging = pane.workspace.staging

    def submit(values: dict[str, Any]) -> str:
        staging.stage(lambda context: edit(context, values))
        return str(values["name"])

    return submit


async def create(pane: Workbench) -> str | None:
    choices: list[Choice[Template | str]] = [Choice("Blank", "blank", "Write the rule yourself")]
    choices += [Choice(each.title, each, each.description) for each in TEMPLATES.values()]
    choices.append(Choice("Reference", "reference", "A rule that another contract publishes"))
    start = await pane.ask(Picker("New policy", choices))
    if isinstance(start, Template):
        return await _from_template(pane, start)
    if start == "reference":
        return await _from_reference(pane)
    if start is None:
        return None
    submit = _staging(
        pane, lambda context, v: edits.set_policy(context, v["name"], Policy(BLANK_RULE, v["description"]))
    )
    return await pane.ask(Form("New policy", _naming(pane.snapshot.staged), submit, button="Create"))


async def _from_template(pane: Workbench, template: Template) -> str | None:
    context, chain_id = pane.snapshot.staged, pane.snapshot.chain_id
    settable = {name: each for name, each in template.parameters.items() if not each.from_request}
    fields = _naming(context, template.key, template.description)
    fields += [
        value_field(f"${name}", f"${name}", each.type, context, None, True, chain_id)
        for name, each in settable.items()
    ]

    def add(context: Context, values: dict[str, Any]) -> Context:
        given = {name: values[f"${name}"] for name in settable if values[f"${name}"] is not None}
        context, name = add_template(context, template.key, values["name"], given), values["name"]
        return edits.set_policy(
            context, name, replace(context.policies[name], description=values["description"])
        )

    needs = [(f"Needs {'; '.join(template.needs)}.", MUTED)] if template.needs else []
    note = join(highlighted(template.rule.rstrip()), *needs, sep="\n")
    return await pane.ask(Form(f"New policy: {template.title}", fields, _staging(pane, add), note, "Create"))


async def _from_reference(pane: Workbench) -> str | None:
    context, library = pane.snapshot.staged, pane.workspace.library
    fields = [
        *_naming(context),
        replace(
            value_field("source", "Contract", Type.ADDRESS, context),
            hint="the policy library that publishes it",
        ),
        Field("published", "Published as", hint="the rule's name on that contract"),
    ]

    def look_up(values: dict[str, Any]) -> tuple[dict[str, Any], Published]:
        found = library.read(values["source"], values["published"])
        if not found.text:
            raise FieldError(
                "published", "That contract publishes no rule of this name.", "Check both fields."
            )
        return values, found

    answer = await pane.ask(Form("Refer to a published rule", fields, look_up, button="Read"))
    if answer is None:
        return None
    values, found = answer
    about = facts([("contract", str(values["source"])), ("owner", str(found.owner or "unknown"))])
    body = join(highlighted(found.text), about, (_REFERENCE_WARNING, f"bold {WARN}"), sep="\n\n")
    if not await pane.ask(Confirm("Use this rule?", body, "Use it")):
        return None
    policy = Policy(
        "", values["description"], reference=Reference(values["source"], values["published"], found.text)
    )
    await pane.stage(lambda context: edits.set_policy(context, values["name"], policy))
    return str(values["name"])


async def rename(pane: Workbench, old: str) -> str | None:
    def edit(context: Context, values: dict[str, Any]) -> Context:
        policy = replace(edits.existing(context.policies, old, "policy"), description=values["description"])
        context = edits.set_policy(context, old, policy)
        return context if values["name"] == old else edits.rename_policy(context, old, values["name"])

    context = pane.snapshot.staged
    fields = _naming(context, old, context.policies[old].description, own=old)
    new: str | None = await pane.ask(
        Form("Name and description", fields, _staging(pane, edit), button="Stage")
    )
    if new and new != old:
        pane.drafts.rename(old, new)
    return new


async def delete(pane: Workbench, name: str) -> None:
    # A bound policy is refused before the question, not after it.
    edits.delete_policy(pane.snapshot.staged, name)
    body = join(
        highlighted(pane.editor.text[:600].rstrip()),
        ("It goes from the chain once you sign.", MUTED),
        sep="\n\n",
    )
    if await pane.ask(Confirm(f"Delete {name}?", body, "Delete")):
        await pane.stage(lambda context: edits.delete_policy(context, name))
        pane.drafts.forget(name)
        pane.trials.forget(name)


async def publish(pane: Workbench, name: str) -> None:
    context, library = pane.snapshot.staged, pane.workspace.library
    if pane.drafts.text(context, name) is not None:
        raise OndacError(
            "The rule has an edit that is not staged.", with_keys(pane.app, "Stage it with {stage} first.")
        )
    fields = [
        replace(
            value_field("source", "Library", Type.ADDRESS, context, optional=True),
            hint="one that you own; empty deploys a new one",
        ),
        Field("published", "Publish as", name),
    ]
    note = join(("Every context that refers to this name enforces the new rule at once.", WARN))
    values = await pane.ask(Form(f"Publish {name}", fields, note=note, button="Publish"))
    if values is None:
        return
    source: Address = values["source"] or await pane.job("Deploying a library", library.deploy)
    outcome = await pane.job(
        "Publishing", lambda progress: library.publish(source, values["published"], name, progress)
    )
    await pane.ask(Notice("Published", outcome.summary, str(source)))
