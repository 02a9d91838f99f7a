"""Sets without quantifiers.

An unknown set is a predicate, and in a solution it holds only elements that some formula asks about.
So `subset` needs one witness for when it fails, and one instance for each such element for when it holds.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from ondac_tui.policy.analysis.codes import Codes, Reader
from ondac_tui.policy.analysis.smt import (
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
from ondac_tui.policy.limits import MAX_ENUMERATED, MAX_UINT
from ondac_tui.policy.values import Element, Type


@dataclass(frozen=True, slots=True)
class SetTerm:
    defined: str
    element: Type
    contains: Callable[[str], str]
    # Each element, after the condition under which it is one; None for an unknown set.
    items: Callable[[], Sequence[tuple[str, str]]] | None
    enumerable: bool = True


@dataclass(slots=True)
class UnknownSet:
    element: Type
    # The symbol of each element that was asked about, and of the answer.
    answers: dict[str, str] = field(default_factory=dict)

    def read(self, reader: Reader) -> frozenset[Element]:
        members = (
            reader.value(each, self.element) for each, held in self.answers.items() if reader.truth(held)
        )
        # A number out of range comes from an undefined term, whose membership nothing depends on.
        return frozenset(each for each in members if not isinstance(each, int) or 0 <= each <= MAX_UINT)


class Sets:
    def __init__(self, script: Script, codes: Codes) -> None:
        self._script, self._codes = script, codes
        self._asked: dict[Type, list[str]] = defaultdict(list)
        self._inclusions: list[tuple[str, SetTerm, SetTerm]] = []

    def constant(self, element: Type, values: Collection[Element]) -> SetTerm:
        return SetTerm(
            TRUE,
            element,
            lambda term: self._script.name("Bool", self._codes.one_of(term, element, values)),
            lambda: [(TRUE, literal) for literal in sorted(map(self._codes.literal, values))],
            enumerable=len(values) <= MAX_ENUMERATED,
        )

    def literal(self, element: Type, items: Sequence[Term]) -> SetTerm:
        return SetTerm(
            self._script.name("Bool", all_of(item.defined for item in items)),
            element,
            lambda term: any_of(equal(term, item.value) for item in items),
            lambda: [(TRUE, item.value) for item in items],
        )

    def choice(self, element: Type, options: Sequence[tuple[str, SetTerm]]) -> SetTerm:
        """The set whose condition holds, or else the empty set."""
        return SetTerm(
            TRUE,
            element,
            lambda term: self._script.name(
                "Bool", any_of(all_of((when, each.contains(term))) for when, each in options)
            ),
            lambda: [(when, item) for when, each in options if each.items for _, item in each.items()],
        )

    def unknown(self, record: UnknownSet, predicate: str, *keys: str) -> SetTerm:
        def contains(term: str) -> str:
            symbol = self._ask(record.element, term)
            return record.answers.setdefault(
                symbol, self._script.observe("Bool", call(predicate, *keys, symbol))
            )

        return SetTerm(TRUE, record.element, contains, None)

    def subset(self, part: SetTerm, whole: SetTerm) -> str:
        if part.items is not None:
            inside = all_of(implies(when, whole.contains(item)) for when, item in part.items())
            return self._script.name("Bool", inside)
        holds = self._script.unknown("Bool")
        witness = self._script.unknown(self._codes.sort(part.element))
        if part.element is Type.UINT:
            self._script.require(within(witness, 0, MAX_UINT))
        outside = all_of((part.contains(witness), negation(whole.contains(witness))))
        self._script.require(any_of((holds, outside)))
        self._inclusions.append((holds, part, whole))
        for symbol in self._asked[part.element]:
            self._instantiate(holds, part, whole, symbol)
        return holds

    def is_empty(self, members: SetTerm) -> str:
        return self.subset(members, self.constant(members.element, ()))

    def _ask(self, element: Type, term: str) -> str:
        symbol = self._script.observe(self._codes.sort(element), term)
        if symbol not in self._asked[element]:
            self._asked[element].append(symbol)
            for holds, part, whole in self._inclusions:
                if part.element is element:
                    self._instantiate(holds, part, whole, symbol)
        return symbol

    def _instantiate(self, holds: str, part: SetTerm, whole: SetTerm, symbol: str) -> None:
        self._script.require(implies(holds, implies(part.contains(symbol), whole.contains(symbol))))
