"""Writes that a diff cannot show, because they are undone again or seem to change nothing.

A change that stalls half-way keeps the first of two writes. A thaw of an open target lifts a freeze
that is made after signing. A suspension that is taken back still voids its victim's veto.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ondac_tui.chain.operations import (
    Action,
    Kind,
    Operation,
    Reader,
    operations_in,
    read_element,
    read_owner,
)
from ondac_tui.chain.tables import Tables


class _Place(NamedTuple):
    # In words, for the alarm.
    what: str
    key: Any = None


def detours(before: Tables, after: Tables, steps: Sequence[bytes]) -> list[str]:
    operations = [operation for step in steps for operation in operations_in(step)]
    writes = Counter(place for operation in operations for place in _places(operation, after))
    # One administrator may have frozen the target since the change was made, so a freeze may be idle.
    freezes = {
        _Place("a freeze", Reader(each.payload).address()) for each in operations if each.kind is Kind.FREEZE
    }
    alarms = {"It has an empty step."} if not all(steps) else set()
    for place, count in writes.items():
        if count > 1:
            alarms.add(f"It writes {place.what} more than once, and the diff shows only the last.")
        elif _content(before, place) == _content(after, place) and place not in freezes:
            alarms.add(f"It writes {place.what} in a way that the diff does not show.")
    return sorted(alarms)


def _places(operation: Operation, after: Tables) -> Iterator[_Place]:
    payload = Reader(operation.payload)
    match operation.kind:
        case Kind.ADD_ADMINISTRATOR | Kind.REMOVE_ADMINISTRATOR:
            yield _Place("an administrator", payload.address())
        case Kind.SET_THRESHOLD:
            yield _Place("the threshold")
        case Kind.SET_DELAY:
            yield _Place("the delay")
        case Kind.SET_ENGINE:
            yield _Place("the engine")
        case Kind.SUSPEND | Kind.REINSTATE:
            yield _Place("a suspension", payload.address())
        case Kind.FREEZE | Kind.THAW:
            yield _Place("a freeze", payload.address())
        case Kind.SET_TARGET | Kind.REMOVE_TARGET:
            yield _Place("a target", payload.address())
        case Kind.DECLARE | Kind.RETIRE:
            yield _Place("a declaration", payload.number(2))
        case Kind.SET_POLICY | Kind.REMOVE_POLICY:
            yield _Place("a policy", payload.number(4))
        case Kind.BIND | Kind.UNBIND:
            yield _Place("a binding", (payload.address(), payload.take(4)))
        case Kind.SET_VALUES:
            owner = read_owner(payload)
            while payload:
                number, action, raw = payload.number(2), payload.number(1), payload.sized()
                declared = after.declarations.get(number)
                if declared is None:
                    # The same change retires it, which is a second write.
                    yield _Place("a declaration", number)
                elif action >= Action.ADD and declared.type:
                    yield _Place("a set's element", (owner, number, read_element(raw, declared.type.element)))
                else:
                    yield _Place("a value", (owner, number))


def _content(tables: Tables, place: _Place) -> object:
    key = place.key
    match place.what:
        case "a value":
            return tables.values.get(key[0], {}).get(key[1])
        case "a set's element":
            elements = tables.values.get(key[0], {}).get(key[1])
            return isinstance(elements, frozenset) and key[2] in elements
        case "an administrator":
            return key in tables.administrators
        case "a suspension":
            return key in tables.suspended
        case "a freeze":
            return key in tables.targets and tables.targets[key].frozen
        case "a target":
            return (record := tables.targets.get(key)) and (record.name, record.target)
        case "a declaration":
            return tables.declarations.get(key)
        case "a policy":
            return tables.policies.get(key)
        case "a binding":
            return tables.entries.get(key)
        case "the threshold":
            return tables.threshold
        case "the delay":
            return tables.delay
        case _:
            return tables.engine
