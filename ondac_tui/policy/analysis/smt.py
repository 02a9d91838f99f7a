"""Formulas as SMT-LIB text, which is many times quicker to build than Z3's Python objects.

Every symbol is generated and every string is escaped, so no text from a rule becomes syntax.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, Protocol

from ondac_tui.errors import OndacError

Sort = Literal["Bool", "Int", "String"]
TRUE, FALSE = "true", "false"
# Sets can make a script quadratic. Past this size the solver would not answer in time anyway.
_MAX_SYMBOLS = 40_000


class Undecided(OndacError):
    """The solver ran out of time, or gave up."""

    def __init__(self, cause: str = "The solver found no answer in time.") -> None:
        super().__init__(cause)


class Term(NamedTuple):
    """A term of the language. Its value means nothing where it is not defined."""

    defined: str
    value: str


class Assignment(Protocol):
    """One solution. It can be asked only for symbols made by `Script.unknown` or `Script.observe`."""

    def truth(self, symbol: str) -> bool: ...

    def number(self, symbol: str) -> int: ...

    def characters(self, symbol: str) -> list[int]: ...


class Script:
    """Declarations and assertions, in order. Equal formulas get one name."""

    def __init__(self) -> None:
        self._pending: list[str] = []
        self._symbols = 0
        self.strings: list[str] = []
        self._named: dict[str, str] = {}
        self._observed: dict[str, str] = {}
        self._asserted: set[str] = {TRUE}

    def _symbol(self) -> str:
        self._symbols += 1
        if self._symbols > _MAX_SYMBOLS:
            raise Undecided
        return f"t{self._symbols}"

    def function(self, arguments: Iterable[Sort], result: Sort) -> str:
        symbol = self._symbol()
        self._pending.append(f"(declare-fun {symbol} ({' '.join(arguments)}) {result})")
        return symbol

    def unknown(self, sort: Sort) -> str:
        symbol = self.function((), sort)
        self._observed[symbol] = symbol
        if sort == "String":
            self.strings.append(symbol)
        return symbol

    def name(self, sort: Sort, formula: str) -> str:
        """Abbreviate a formula, so that the text stays linear in the rule's size."""
        if not formula.startswith("("):
            return formula
        if formula not in self._named:
            self._named[formula] = self._symbol()
            self._pending.append(f"(define-fun {self._named[formula]} () {sort} {formula})")
        return self._named[formula]

    def observe(self, sort: Sort, formula: str) -> str:
        """A symbol equal to the formula, which can be assumed or read from a solution."""
        if formula not in self._observed:
            self._observed[formula] = self.unknown(sort)
            self.require(f"(= {self._observed[formula]} {formula})")
        return self._observed[formula]

    def require(self, formula: str) -> None:
        if formula not in self._asserted:
            self._asserted.add(formula)
            self._pending.append(f"(assert {formula})")

    def take(self) -> str:
        """The text written since it was last taken."""
        text, self._pending = "\n".join(self._pending), []
        return text


def call(function: str, *arguments: str) -> str:
    return f"({function} {' '.join(arguments)})" if arguments else function


def _junction(operator: str, neutral: str, formulas: Iterable[str]) -> str:
    kept = [formula for formula in dict.fromkeys(formulas) if formula != neutral]
    if negation(neutral) in kept:
        return negation(neutral)
    return call(operator, *kept) if len(kept) > 1 else kept[0] if kept else neutral


def all_of(formulas: Iterable[str]) -> str:
    return _junction("and", TRUE, formulas)


def any_of(formulas: Iterable[str]) -> str:
    return _junction("or", FALSE, formulas)


def negation(formula: str) -> str:
    return {TRUE: FALSE, FALSE: TRUE}.get(formula) or f"(not {formula})"


def implies(premise: str, conclusion: str) -> str:
    return any_of((negation(premise), conclusion))


def equal(left: str, right: str) -> str:
    return TRUE if left == right else f"(= {left} {right})"


def within(number: str, low: int, high: int) -> str:
    return f"(= {number} {low})" if low == high else f"(and (<= {low} {number}) (<= {number} {high}))"


def among(number: str, choices: Iterable[int]) -> str:
    return any_of(within(number, low, high) for low, high in _runs(sorted(choices)))


def _runs(ordered: list[int]) -> Iterator[tuple[int, int]]:
    start = 0
    for index, number in enumerate(ordered, 1):
        if index == len(ordered) or ordered[index] != number + 1:
            yield ordered[start], number
            start = index


def string_literal(raw: bytes) -> str:
    """One character a byte, since the chain compares bytes."""
    return '"' + "".join(f"\\u{{{byte:x}}}" for byte in raw) + '"'
