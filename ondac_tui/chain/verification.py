"""Checking what people are shown against what is enforced."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ondac_tui.chain.detours import detours
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.programs import program_for
from ondac_tui.chain.steps import unsettled
from ondac_tui.chain.tables import Tables
from ondac_tui.errors import OndacError
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.model.diff import changed_keys
from ondac_tui.model.identity import address_book
from ondac_tui.model.typed_values import parse_resource_id
from ondac_tui.model.validation import validate
from ondac_tui.policy.values import Address


@dataclass(frozen=True, slots=True)
class Inspection:
    after: Ledger
    # How the change does something other than its diff shows. The planner never makes such a change.
    alarms: tuple[str, ...]
    # Effects that are in order, but that a diff of two contexts does not show.
    notices: tuple[str, ...] = ()


def mismatches(ledger: Ledger) -> dict[BindingKey, str]:
    """The bound functions whose program is not what their text compiles to, each with a sentence."""
    context, found = ledger.context, {}
    names = {address: name for name, address in ledger.target_addresses.items()}
    for (address, selector), entry in ledger.tables.entries.items():
        key = BindingKey(names[address], selector)
        binding = context.bindings.get(key)
        if binding is None:
            found[key] = (
                f"{key.target} has a program for the selector 0x{selector.hex()} that no text describes."
            )
            continue
        start = f"The program for {key.target}.{binding.function.name} is not the text of {binding.policy}"
        try:
            if program_for(context, binding, ledger.links(binding.policy)) != entry.program:
                found[key] = f"{start}: it was compiled from something else."
        except OndacError as error:
            found[key] = f"{start}, which does not compile: {error.cause}"
        except KeyError:
            found[key] = f"{start}, which names a set that is not stored."
    return found


def inspect(ledger: Ledger, steps: Sequence[bytes]) -> Inspection:
    """What a co-signer must be shown, from the bytes alone. May raise `MalformedChange`."""
    states = [ledger]
    for step in steps:
        states.append(states[-1].apply(step))
    after = states[-1]
    alarms = [
        *mismatches(after).values(),
        *_hidden_effects(ledger, after),
        *detours(ledger.tables, after.tables, steps),
        *_new_errors(ledger.context, after.context),
        *_left_to_the_old_engine(states),
    ]
    for number, between in enumerate(states[1:-1], 1):
        opened = _wider(ledger.tables, between.tables) & _wider(after.tables, between.tables)
        alarms += [
            f"After step {number}, {between.tables.targets[address].name} is open in a state that is neither "
            "the old one nor the new."
            for address in sorted(opened)
        ]
    if steps and _council(states[1].tables) != _council(after.tables):
        alarms.append("It changes the administration after its first step, where the change can be stalled.")
    return Inspection(after, tuple(alarms), tuple(_notices(ledger, after)))


def _new_errors(before: Context, after: Context) -> list[str]:
    """Such as a name that reads as someone else's address, and so would falsify every later diff."""
    standing = {problem.message for problem in validate(before)}
    new = dict.fromkeys(each.message for each in validate(after) if each.message not in standing)
    return [f"It leaves the context with an error. {message}" for message in new]


def _left_to_the_old_engine(states: Sequence[Ledger]) -> list[str]:
    """A binding stays with the engine that it had until it is rechecked, whichever one the context names."""
    names = {record.name for record in states[-1].tables.targets.values() if record.to_recheck}
    for state in states[1:-1]:
        bound = (state.tables.targets[address] for address, _ in state.tables.entries)
        names |= {record.name for record in bound if record.to_recheck and not record.held}
    return [
        f"It can stop where {name} is still decided by the engine that it replaces." for name in sorted(names)
    ]


def _council(tables: Tables) -> tuple[object, ...]:
    return tables.administrators, tables.administrators & tables.suspended, tables.threshold, tables.delay


def _wider(base: Tables, other: Tables) -> set[Address]:
    """The targets at which `other` might permit what `base` denies."""
    return (unsettled(base, other) | _closed(base) & {address for address, _ in other.entries}) - _closed(
        other
    )


def _closed(tables: Tables) -> set[Address]:
    return {address for address, record in tables.targets.items() if record.frozen or record.held}


def _hidden_effects(before: Ledger, after: Ledger) -> Iterator[str]:
    if after.tables.unread_notes > before.tables.unread_notes:
        yield "It holds a note that this version of ondac-tui cannot read."
    for name in sorted(after.held):
        yield f"It leaves {name} held, so that every request to it is denied."
    for name, meter in after.context.meters.items():
        if before.context.meters.get(name) == meter and before.meter_ids[name] != after.meter_ids[name]:
            yield f"It resets what the meter {name} has counted."
    for resource in after.context.resources.keys() - before.context.resources.keys():
        if isinstance(resource, str) and not _names_itself(resource):
            yield f'It gives values to the string id "{resource}", which reads as another resource.'


def _names_itself(resource: str) -> bool:
    try:
        return parse_resource_id(resource) == resource
    except OndacError:
        return False


def _notices(before: Ledger, after: Ledger) -> Iterator[str]:
    if released := sorted(before.held - after.held):
        yield f"An earlier change stopped half-way. This one replaces it and opens {', '.join(released)}."
    repaired = [
        key
        for key in mismatches(before)
        if key not in after.context.bindings or before.program(key) != after.program(key)
    ]
    for key in repaired:
        yield f"It replaces a program of {key.target} (0x{key.selector.hex()}) that did not match its text."
    for name, meter in after.context.meters.items():
        if before.context.meters.get(name, meter) != meter:
            yield f"The meter {name} starts again from zero."
    names = set(address_book(after.context).values())
    for resource in changed_keys(before.context.resources, after.context.resources):
        if resource in names:
            yield f'The resource "{resource}" is a string id, and not the address of that name.'
