"""Attributes as unknown functions of their owner, or as tables of the values that a context stores."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ondac_tui.policy.analysis.codes import Codes, Reader
from ondac_tui.policy.analysis.sets import Sets, SetTerm, UnknownSet
from ondac_tui.policy.analysis.smt import (
    FALSE,
    TRUE,
    Script,
    Term,
    all_of,
    any_of,
    call,
    equal,
    implies,
    negation,
    within,
)
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Element, ResourceId, Type, Value, resource_id

# An attribute's stored value for each entity that has one. The state's entity is None.
Column = Mapping[ResourceId | None, Value]
Place = tuple[Scope, ResourceId | None, str]


class Owner(NamedTuple):
    """Whose attribute is read: a subject, the argument that names a resource, or nobody for the state."""

    term: Term
    type: Type
    is_constant: bool = False
    constant: Element | None = None


NOBODY = Owner(Term(TRUE, "0"), Type.UINT, is_constant=True)


class Slot(NamedTuple):
    scope: Scope
    name: str
    type: Type


class _Read(NamedTuple):
    slot: Slot
    owner: str
    owner_type: Type
    # For a scalar, whether it is stored and its value.
    result: Term | UnknownSet


def owners_by_value(column: Column, owner_type: Type) -> dict[Value, list[Element]]:
    """The terms of one type that name each value's entities. The string "17" names resource 17."""
    owners: dict[Value, list[Element]] = defaultdict(list)
    for entity, value in column.items():
        if isinstance(entity, int | str):
            if owner_type is Type.STRING:
                owners[value].append(str(entity))
            elif owner_type is Type.UINT and isinstance(entity, int):
                owners[value].append(entity)
        elif entity is not None and owner_type is Type.ADDRESS:
            owners[value].append(entity)
    return owners


class StoredAttributes:
    """Reads from a column. A scalar comes as a `Term` that is defined where a value is stored."""

    def __init__(self, script: Script, codes: Codes, sets: Sets) -> None:
        self._script, self._codes, self._sets = script, codes, sets

    def scalar(self, slot: Slot, owner: Owner, column: Column) -> Term:
        value = self._script.unknown(self._codes.sort(slot.type))
        options = list(self._options(owner, column))
        for condition, stored in options:
            assert not isinstance(stored, frozenset)
            self._script.require(implies(condition, equal(value, self._codes.literal(stored))))
        return Term(self._script.name("Bool", any_of(condition for condition, _ in options)), value)

    def set(self, slot: Slot, owner: Owner, column: Column) -> SetTerm:
        options = [
            (condition, self._sets.constant(slot.type.element, stored))
            for condition, stored in self._options(owner, column)
            if isinstance(stored, frozenset)
        ]
        return self._sets.choice(slot.type.element, options)

    def _options(self, owner: Owner, column: Column) -> Iterator[tuple[str, Value]]:
        if not owner.is_constant:
            for value, owners in owners_by_value(column, owner.type).items():
                condition = self._codes.one_of(owner.term.value, owner.type, owners)
                yield self._script.name("Bool", condition), value
        elif owner.constant in column:
            yield TRUE, column[owner.constant]


class UnknownAttributes:
    """Any entity may have any value or none. Terms that are equal name one entity, and so read one value."""

    def __init__(self, script: Script, codes: Codes, sets: Sets) -> None:
        self._script, self._codes, self._sets = script, codes, sets
        self._functions: dict[tuple[Slot, Type], tuple[str, str]] = {}
        self._reads: dict[tuple[Slot, str], _Read] = {}

    def _functions_of(self, slot: Slot, owner: Owner) -> tuple[str, str]:
        if (slot, owner.type) not in self._functions:
            key, value = self._codes.sort(owner.type), self._codes.sort(slot.type.element)
            self._functions[slot, owner.type] = (
                self._script.function([key, value] if slot.type.is_set else [key], "Bool"),
                self._script.function([key], value),
            )
        return self._functions[slot, owner.type]

    def scalar(self, slot: Slot, owner: Owner) -> Term:
        key = self._script.observe(self._codes.sort(owner.type), owner.term.value)
        is_stored, value = self._functions_of(slot, owner)
        term = Term(
            self._script.observe("Bool", call(is_stored, key)),
            self._script.observe(self._codes.sort(slot.type), call(value, key)),
        )
        if slot.type is Type.UINT:
            self._script.require(within(term.value, 0, MAX_UINT))
        self._reads[slot, term.value] = _Read(slot, key, owner.type, term)
        return term

    def set(self, slot: Slot, owner: Owner) -> SetTerm:
        key = self._script.observe(self._codes.sort(owner.type), owner.term.value)
        predicate, _ = self._functions_of(slot, owner)
        fresh = _Read(slot, key, owner.type, UnknownSet(slot.type.element))
        record = self._reads.setdefault((slot, call(predicate, key)), fresh).result
        assert isinstance(record, UnknownSet)
        return self._sets.unknown(record, predicate, key)

    @staticmethod
    def _holds_something(read: _Read) -> str:
        return read.result.defined if isinstance(read.result, Term) else any_of(read.result.answers.values())

    def wishes(self) -> Iterator[str]:
        """An example should store only what it needs."""
        for read in self._reads.values():
            yield negation(self._holds_something(read))

    def never_mention(self, address: str) -> str:
        """The address has no attribute, and is no attribute's value."""
        mentions = [FALSE]
        for read in self._reads.values():
            if read.slot.scope is Scope.SUBJECT:
                mentions.append(all_of((equal(read.owner, address), self._holds_something(read))))
            if read.slot.type.element is Type.ADDRESS:
                result = read.result
                values = {result.value: result.defined} if isinstance(result, Term) else result.answers
                mentions += (all_of((held, equal(value, address))) for value, held in values.items())
        return negation(any_of(mentions))

    def values(self, reader: Reader) -> dict[tuple[Place, Type], Value | None]:
        """What the solution stores at each place that was read."""
        found: dict[tuple[Place, Type], Value | None] = {}
        for slot, owner, owner_type, result in self._reads.values():
            entity = None if slot.scope is Scope.STATE else resource_id(reader.value(owner, owner_type))
            key = ((slot.scope, entity, slot.name), slot.type)
            if isinstance(result, Term):
                found[key] = reader.value(result.value, slot.type) if reader.truth(result.defined) else None
            else:
                earlier = found.get(key)
                members = result.read(reader) | (earlier if isinstance(earlier, frozenset) else frozenset())
                found[key] = members or None
        return found
