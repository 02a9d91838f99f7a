"""Typed access to parsed TOML that notes each fault and reads on, so that one run reports them all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from ondac_tui.errors import OndacError
from ondac_tui.model.naming import composed
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, Where
from ondac_tui.model.typed_values import kind_of
from ondac_tui.policy.diagnostics import quoted, suggest

Result = TypeVar("Result")
Choice = TypeVar("Choice", bound=str)


class Fault(NamedTuple):
    problem: Problem
    # Whether the key is at fault, and not its value.
    at_key: bool


class TooManyFaults(Exception):
    pass


@dataclass(slots=True)
class Item:
    """A piece of the file. `raw` is None where the file has nothing, which TOML cannot say otherwise."""

    raw: object
    where: Where = ()
    faults: list[Fault] = field(default_factory=list)

    @property
    def is_given(self) -> bool:
        return self.raw is not None

    def __getitem__(self, key: str) -> Item:
        raw = self.raw.get(key) if isinstance(self.raw, dict) else None
        return Item(raw, (*self.where, key), self.faults)

    def fail(self, message: str, *, at_key: bool = False) -> None:
        self.faults.append(Fault(Problem(message, where=self.where), at_key))
        if len(self.faults) >= MAX_PROBLEMS:
            raise TooManyFaults

    def has_keys(self, required: Sequence[str], optional: Sequence[str] = ()) -> bool:
        """True of a table that has the required keys. An unknown key is a fault, but stops nothing."""
        allowed = (*required, *optional)
        if not isinstance(self.raw, dict):
            self.fail(f"Expected a table with the keys {_listed(allowed)}, but found {kind_of(self.raw)}.")
            return False
        hints = []
        for key in self.raw:
            if key not in allowed:
                hints.append(suggest(key, allowed) or f"The keys here are {_listed(allowed)}.")
                self[key].fail(f"The key {quoted(key)} is unknown here. {hints[-1]}", at_key=True)
        missing = [key for key in required if key not in self.raw]
        for key in missing:
            if f"Did you mean `{key}`?" not in hints:
                self.fail(f"The key `{key}` is missing.", at_key=True)
        return not missing

    def entries(self) -> Iterator[tuple[str, Item]]:
        """The members of a table whose keys are the user's own names."""
        if self.raw is None:
            return
        if not isinstance(self.raw, dict):
            self.fail(f"Expected a table, but found {kind_of(self.raw)}.")
            return
        seen = set()
        for key, raw in self.raw.items():
            name = key if key.isascii() else composed(key)
            item = Item(raw, (*self.where, key), self.faults)
            if name in seen:
                item.fail(f"{quoted(name)} is given twice, with its accents saved in two ways.", at_key=True)
            else:
                seen.add(name)
                yield name, item

    def items(self) -> list[Item]:
        if isinstance(self.raw, list):
            return [Item(raw, (*self.where, index), self.faults) for index, raw in enumerate(self.raw)]
        if self.raw is not None:
            hint = f" Write [[{self.where[0]}]] above each." if self.where == ("bindings",) else ""
            self.fail(f"Expected a list, but found {kind_of(self.raw)}.{hint}")
        return []

    def read(self, convert: Callable[[object], Result]) -> Result | None:
        if self.raw is None:
            return None
        try:
            return convert(self.raw)
        except OndacError as error:
            self.fail(str(error))
            return None

    def parsed(self, convert: Callable[[str], Result]) -> Result | None:
        return self.read(lambda raw: convert(_string(raw)))

    def text(self) -> str | None:
        return self.parsed(str)

    def name(self) -> str | None:
        return self.parsed(composed)

    def choice(self, choices: Sequence[Choice]) -> Choice | None:
        text = self.text()
        chosen = next((each for each in choices if each == text), None)
        if text is not None and chosen is None:
            hint = suggest(text, choices) or f"The choices are {_listed(choices)}."
            self.fail(f"{quoted(text)} is not allowed here. {hint}")
        return chosen


def _string(raw: object) -> str:
    if not isinstance(raw, str):
        raise OndacError(f"Expected a string in quotes, but found {kind_of(raw)}.")
    return raw


def _listed(words: Sequence[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)
