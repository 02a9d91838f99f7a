"""Adding, editing, renaming, deleting and freezing targets."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import Any

from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.abi_import import ImportedAbi
from ondac_tui.model.context import Context, Pattern, Target
from ondac_tui.model.identity import address_book, parse_identity
from ondac_tui.model.requests import functions_of, target_at
from ondac_tui.model.validation import NOBODY
from ondac_tui.policy.values import Address
from ondac_tui.ui.actions import key_of
from ondac_tui.ui.bindings.fitting import check_fit
from ondac_tui.ui.bindings.rows import TargetRow
from ondac_tui.ui.bindings.sources import ask_functions, merged
from ondac_tui.ui.bindings.wording import PATTERNS
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.naming import name_field
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.text import MUTED, WARN, facts, join, safe
from ondac_tui.wording import count_of
from ondac_tui.workspace.guard import Guard
from ondac_tui.workspace.snapshot import Snapshot


def _address_field(snapshot: Snapshot, own: str = "") -> Field:
    context = snapshot.staged

    def read(text: str) -> Address:
        found = parse_identity(text, snapshot.chain_id, address_book(context))
        if found in (NOBODY, snapshot.address, snapshot.gateway):
            raise OndacError("The zero address, the context and its gateway cannot be targets.")
        if (other := target_at(context, found)) not in (None, own):
            raise OndacError(f"This is already the target `{other}`.")
        return found

    value = str(context.targets[own].address) if own else ""
    return Field("address", "Address", value, read, hint="the contract's; for a proxy, the proxy's")


def _pattern_field(pattern: Pattern) -> Field:
    return Field("pattern", "Pattern", pattern, Pattern, choices=[each.value for each in Pattern])


def _pattern_note() -> Content:
    return facts((pattern.value, (meaning, MUTED)) for pattern, meaning in PATTERNS.items())


def _pattern_by_functions(imported: ImportedAbi) -> Pattern:
    names = {function.name for function in imported.functions}
    if "setAuthority" in names:
        return Pattern.AUTHORITY
    return Pattern.DELEGATION if "transferOwnership" in names else Pattern.INJECTION


async def add(pane: Pane) -> str | None:
    snapshot, staging, guard = pane.snapshot, pane.workspace.staging, Guard(pane.workspace)

    def inspect(values: dict[str, Any]) -> tuple[Address, object]:
        return values["address"], guard.inspect(values["address"])

    answer = await pane.ask(Form("Add a target", [_address_field(snapshot)], inspect, button="Next"))
    if answer is None:
        return None
    address, wires = answer
    imported = await ask_functions(
        pane,
        f"It is a proxy: give the functions of {wires.implementation.short}, its implementation"
        if wires.implementation
        else f"Where are the functions of {address.short}?",
    )
    if imported is None:
        return None
    notes = []
    if not wires.has_code:
        notes.append("! There is no contract at this address yet.")
    if wires.implementation:
        notes.append(f"! It is a proxy of {wires.implementation}.")
    if imported.address not in (None, address, wires.implementation):
        notes.append(f"! The file is the record of another address, {imported.address}.")
    suggestion = imported.name.lower() if imported.name.lower() not in snapshot.staged.targets else ""
    fields = [
        name_field("target", snapshot.staged.targets, suggestion),
        _pattern_field(guard.likely_pattern(wires) or _pattern_by_functions(imported)),
    ]

    def submit(values: dict[str, Any]) -> str:
        target = Target(address, values["pattern"], imported.functions)
        staging.stage(lambda context: edits.set_target(context, values["name"], target))
        return str(values["name"])

    title = f"Add {address.short}, with {count_of(len(imported.functions), 'function')}"
    note = join(*((each, WARN) for each in notes), _pattern_note(), sep="\n")
    name: str | None = await pane.ask(Form(title, fields, submit, note, "Add"))
    return name


async def edit(pane: Pane, row: TargetRow) -> None:
    staging = pane.workspace.staging

    def change(context: Context, values: dict[str, Any]) -> Context:
        before = edits.existing(context.targets, row.name, "target")
        after = replace(before, address=values["address"], pattern=values["pattern"])
        context = edits.set_target(context, row.name, after)
        try:
            for binding in context.bindings.values() if after.pattern is not before.pattern else ():
                if binding.target == row.name:
                    check_fit(context, binding)
        except OndacError as error:
            raise FieldError("pattern", error.cause, error.remedy) from None
        return context

    def submit(values: dict[str, Any]) -> None:
        staging.stage(lambda context: change(context, values))

    fields = [_address_field(pane.snapshot, row.name), _pattern_field(row.target.pattern)]
    await pane.ask(Form(f"Edit {row.name}", fields, submit, _pattern_note(), "Stage"))


async def add_functions(pane: Pane, name: str) -> None:
    imported = await ask_functions(pane, f"Add functions to {name}")
    if imported is None:
        return

    def change(context: Context) -> Context:
        target = edits.existing(context.targets, name, "target")
        # A bound function need not be listed, and its selector is taken all the same.
        merged(functions_of(context, name), imported.functions)
        functions = merged(target.functions, imported.functions)
        return edits.set_target(context, name, replace(target, functions=functions))

    before = len(functions_of(pane.snapshot.staged, name))
    await pane.stage(change)
    pane.say(f"Added {count_of(len(functions_of(pane.snapshot.staged, name)) - before, 'function')}")


async def rename(pane: Pane, old: str) -> str | None:
    staging = pane.workspace.staging

    def submit(values: dict[str, Any]) -> str:
        if values["name"] != old:
            staging.stage(lambda context: edits.rename_target(context, old, values["name"]))
        return str(values["name"])

    field = name_field("target", pane.snapshot.staged.targets, old, own=old)
    new: str | None = await pane.ask(Form(f"Rename {old}", [field], submit, button="Stage"))
    return new


async def delete(pane: Pane, row: TargetRow) -> None:
    body = join(
        f"This removes {row.name}, at {row.target.address}, and its {count_of(row.bound, 'binding')}.",
        ("Once you sign, the context denies every request for that contract.", WARN),
        sep="\n\n",
    )
    if await pane.ask(Confirm(f"Delete {row.name}?", body, "Delete")):
        await pane.stage(lambda context: edits.delete_target(context, row.name))


async def keep(pane: Pane, row: TargetRow) -> None:
    """Bring a deleted target back as the chain has it. A binding whose policy is gone stays deleted."""
    bindings = [each.binding for each in row.functions if each.binding]
    kept = [binding for binding in bindings if binding.policy in pane.snapshot.staged.policies]

    def restore(context: Context) -> Context:
        context = edits.set_frozen(edits.set_target(context, row.name, row.target), row.name, row.is_frozen)
        return reduce(edits.set_binding, kept, context)

    await pane.stage(restore)
    pane.say(f"{row.name} stays, with {len(kept)} of its {count_of(len(bindings), 'binding')}")


async def freeze_or_thaw(pane: Pane, row: TargetRow) -> None:
    if row.is_frozen:
        await pane.stage(lambda context: edits.set_frozen(context, row.name, row.is_thawing))
        sign = key_of(pane.app, "review")
        pane.say(f"{row.name} stays frozen" if row.is_thawing else f"Thaw staged: {sign} signs it")
        return
    if (name := row.live_name) is None:
        raise OndacError(f"`{row.name}` is not on the chain yet, so its requests are denied already.")
    snapshot, changes = pane.snapshot, pane.workspace.changes
    body = join(
        safe(f"The context will deny every request for {row.name}, from the next block.", WARN),
        "This is sent now, on your signature alone. "
        f"Thawing is a change like any other: it takes {count_of(snapshot.threshold, 'signature')}.",
        sep="\n\n",
    )
    if await pane.ask(Confirm(f"Freeze {row.name} now?", body, "Freeze")):
        outcome = await pane.job(f"Freezing {row.name}", lambda progress: changes.freeze(name, progress))
        pane.say(outcome.summary)
