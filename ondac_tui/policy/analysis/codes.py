"""The language's values as the solver sees them.

A `uint` is an unbounded integer with range checks. Addresses and strings can only be compared for
equality, so they are integer codes; strings are spelled out only for rules that use `++`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import count

from ondac_tui.policy.analysis.smt import FALSE, TRUE, Assignment, Sort, among, any_of, equal, string_literal
from ondac_tui.policy.values import Address, Element, Type, bytes_string, string_bytes

# Made-up addresses are easy to tell from real ones: 0xeeee…0001, 0xeeee…0002 and so on.
_MADE_UP = int("e" * 36 + "0000", 16)
MADE_UP_ADDRESSES = tuple(Address(_MADE_UP + n) for n in range(1, 10))


def made_up_address(taken: Collection[object]) -> Address:
    return next(Address(_MADE_UP + n) for n in count(1) if Address(_MADE_UP + n) not in taken)


class Codes:
    def __init__(self, groups: Iterable[Iterable[Element]], *, spell_strings: bool) -> None:
        """Members of the same `groups` get adjacent codes, which makes a set of 10,000 one range."""
        self._spell_strings = spell_strings
        memberships: dict[Element, list[int]] = defaultdict(list)
        for number, group in enumerate(groups):
            for element in group:
                if not isinstance(element, int):
                    memberships[element].append(number)
        ordered = sorted(memberships, key=lambda element: (memberships[element], _rank(element)))
        self._codes = {element: code for code, element in enumerate(ordered)}

    def is_coded(self, type_: Type) -> bool:
        return type_ is Type.ADDRESS or (type_ is Type.STRING and not self._spell_strings)

    def sort(self, type_: Type) -> Sort:
        if type_ is Type.BOOL:
            return "Bool"
        return "String" if type_ is Type.STRING and self._spell_strings else "Int"

    def _number(self, value: Element) -> int:
        return value if isinstance(value, int) else self._codes.setdefault(value, len(self._codes))

    def literal(self, value: Element) -> str:
        if isinstance(value, bool):
            return TRUE if value else FALSE
        if isinstance(value, str) and self._spell_strings:
            return string_literal(string_bytes(value))
        return str(self._number(value))

    def one_of(self, term: str, type_: Type, values: Iterable[Element]) -> str:
        if self.sort(type_) == "String":
            return any_of(equal(term, literal) for literal in sorted(map(self.literal, values)))
        return among(term, map(self._number, values))

    def unnamed(self, term: str) -> str:
        """A coded term equals no constant: those have the codes from zero up."""
        return f"(< {term} 0)"

    def reader(self, assignment: Assignment) -> Reader:
        return Reader(self, self._codes, assignment)


def _rank(element: Element) -> tuple[int, str]:
    return (element.number, "") if isinstance(element, Address) else (-1, str(element))


class Reader:
    """Turns a solution back into values, making one up for each code that no constant has."""

    def __init__(self, codes: Codes, known: dict[Element, int], assignment: Assignment) -> None:
        self.truth, self.number = assignment.truth, assignment.number
        self._codes, self._assignment = codes, assignment
        self._taken = set(known)
        self._values = {(isinstance(value, Address), code): value for value, code in known.items()}

    def value(self, symbol: str, type_: Type) -> Element:
        if type_ is Type.BOOL:
            return self.truth(symbol)
        if type_ is Type.UINT:
            return self.number(symbol)
        if not self._codes.is_coded(type_):
            characters = self._assignment.characters(symbol)
            return bytes_string(b"".join(each.to_bytes(1 if each < 256 else 3) for each in characters))
        key = (type_ is Type.ADDRESS, self.number(symbol))
        if key not in self._values:
            self._values[key] = made_up_address(self._taken) if key[0] else self._made_up_string()
            self._taken.add(self._values[key])
        return self._values[key]

    def address(self, symbol: str) -> Address:
        address = self.value(symbol, Type.ADDRESS)
        assert isinstance(address, Address)
        return address

    def _made_up_string(self) -> str:
        return next(f"other-{n}" for n in count(1) if f"other-{n}" not in self._taken)
