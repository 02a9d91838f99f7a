"""Everything about a request and its world that is left open, shared by the rules being compared."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

from ondac_tui.policy.analysis.arguments import Arguments
from ondac_tui.policy.analysis.attributes import StoredAttributes, UnknownAttributes, owners_by_value
from ondac_tui.policy.analysis.codes import Codes, Reader
from ondac_tui.policy.analysis.sets import Sets, SetTerm, UnknownSet
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.analysis.smt import TRUE, Script, Term, all_of, equal, string_literal, within
from ondac_tui.policy.analysis.views import Views
from ondac_tui.policy.limits import MAX_METER_COUNT, MAX_UINT
from ondac_tui.policy.syntax import Attribute, Concat, ParameterUse, Subject
from ondac_tui.policy.values import Address, Element, Type, Value

# How a meter's count under the new context relates to its count under the old one.
Drift = Literal["lower", "higher", "unrelated"]

_TYPES = list(Type)
_PLAUSIBLE = {"time": (1_700_000_000, 2**32), "block": (1, 2**32), "chain": (1, 2**32), "value": (0, 0)}


class RequestParameters:
    """A request carries each name at most once, with one type."""

    def __init__(self, script: Script, codes: Codes, sets: Sets) -> None:
        self._script, self._codes, self._sets = script, codes, sets
        self._types: dict[str, str] = {}
        self._scalars: dict[tuple[str, Type], str] = {}
        self._set_records: dict[tuple[str, Type], tuple[UnknownSet, str]] = {}

    def is_sent(self, name: str, type_: Type) -> str:
        if name not in self._types:
            self._types[name] = self._script.unknown("Int")
        self.term(name, type_)
        return equal(self._types[name], str(_TYPES.index(type_)))

    def term(self, name: str, type_: Type) -> Term | SetTerm:
        sort = self._codes.sort(type_.element)
        if type_.is_set:
            if (name, type_) not in self._set_records:
                self._set_records[name, type_] = (
                    UnknownSet(type_.element),
                    self._script.function([sort], "Bool"),
                )
            return self._sets.unknown(*self._set_records[name, type_])
        if (name, type_) not in self._scalars:
            self._scalars[name, type_] = self._script.unknown(sort)
            if type_ is Type.UINT:
                self._script.require(within(self._scalars[name, type_], 0, MAX_UINT))
        return Term(TRUE, self._scalars[name, type_])

    def wishes(self) -> Iterator[str]:
        return (self.is_sent(name, type_) for name, type_ in [*self._scalars, *self._set_records])

    def values(self, reader: Reader) -> dict[str, Value]:
        values: dict[tuple[str, Type], Value] = {
            **{key: reader.value(symbol, key[1]) for key, symbol in self._scalars.items()},
            **{key: record.read(reader) for key, (record, _) in self._set_records.items()},
        }
        return {
            name: value
            for (name, type_), value in values.items()
            if name in self._types and reader.number(self._types[name]) == _TYPES.index(type_)
        }


class Unknowns:
    def __init__(
        self, sides: Sequence[Side], subject: Address | None = None, drifts: Mapping[str, Drift] | None = None
    ) -> None:
        self.script = Script()
        self.codes = Codes(
            (group for side in sides for group in _groups(side, subject is not None)),
            spell_strings=any(isinstance(node, Concat) for side in sides for node in side.nodes()),
        )
        self.sets = Sets(self.script, self.codes)
        self.arguments = Arguments(self.script, self.codes)
        self.views = Views(self.script, self.codes)
        self.attributes = UnknownAttributes(self.script, self.codes, self.sets)
        self.stored = StoredAttributes(self.script, self.codes, self.sets)
        self.parameters = RequestParameters(self.script, self.codes, self.sets)
        self.known_subject = subject
        self.subject = self.script.unknown("Int")
        if subject is not None:
            self.script.require(equal(self.subject, self.codes.literal(subject)))
        self.environment: dict[str, str] = {}
        self._drifts = drifts or {}
        self._counts: dict[str, tuple[str, str]] = {}

    def _number(self, most: int) -> str:
        symbol = self.script.unknown("Int")
        self.script.require(within(symbol, 0, most))
        return symbol

    def env(self, name: str) -> str:
        if name not in self.environment:
            self.environment[name] = self._number(MAX_UINT)
        return self.environment[name]

    def used(self, meter: str, *, is_new: bool) -> str:
        if meter not in self._counts:
            old = new = self._number(MAX_METER_COUNT)
            if drift := self._drifts.get(meter):
                new = self._number(MAX_METER_COUNT)
                if drift != "unrelated":
                    self.script.require(f"({'<=' if drift == 'lower' else '>='} {new} {old})")
            self._counts[meter] = (old, new)
        return self._counts[meter][is_new]

    def is_stranger(self) -> str:
        """The subject is an address that nothing knows of, and no contract vouches for."""
        return all_of(
            (
                self.codes.unnamed(self.subject),
                self.attributes.never_mention(self.subject),
                self.views.all_fail(),
                *(equal(old, "0") for old, _ in self._counts.values()),
            )
        )

    def wishes(self) -> list[str]:
        """What makes an example easy to read and to try, the most important first."""
        wishes = [
            *self.arguments.wishes(),
            *self.parameters.wishes(),
            *(within(symbol, *_PLAUSIBLE[name]) for name, symbol in self.environment.items()),
            *self.views.wishes(),
            *(equal(count, "0") for counts in self._counts.values() for count in counts),
            *([] if self.known_subject else [self.codes.unnamed(self.subject)]),
            *self.arguments.plain_wishes(self.subject),
            *self.attributes.wishes(),
            *(equal(symbol, string_literal(b"other")) for symbol in self.script.strings),
        ]
        return [wish for wish in dict.fromkeys(wishes) if wish != TRUE]


def _groups(side: Side, subject_is_known: bool) -> Iterator[Iterable[Element]]:
    """The collections of constants that a term may be tested against."""
    schema, resource = side.bound.schema, side.bound.resource
    for node in dict.fromkeys(node for node in side.nodes() if isinstance(node, ParameterUse | Attribute)):
        if isinstance(node, ParameterUse):
            if isinstance(value := schema.parameters[node.name].value, frozenset):
                yield value
        elif side.store is not None and not (subject_is_known and isinstance(node.owner, Subject)):
            column = side.store.column(node.scope, node.name)
            owner_type = resource.type if resource and node.owner is None else None
            yield from owners_by_value(column, owner_type or Type.ADDRESS).values()
            yield from (value for value in column.values() if isinstance(value, frozenset))
