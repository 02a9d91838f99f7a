"""A protected function, and where its arguments lie in call data."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Type

ABI_TYPES = {Type.UINT: "uint256", Type.BOOL: "bool", Type.STRING: "string", Type.ADDRESS: "address"}


@lru_cache(maxsize=256)
def readable_type(abi_type: str) -> Type | None:
    """The type that a rule sees for an ABI type, or None if a rule cannot read it."""
    if re.fullmatch(r"(uint|bytes)[0-9]+", abi_type):
        return Type.UINT
    return Type(abi_type) if abi_type in ("bool", "address", "string") else None


@dataclass(frozen=True, slots=True)
class Input:
    """An argument or a struct's field. `type` is canonical: `uint256`, `bytes4[]`, `tuple`, `tuple[2]`."""

    name: str
    type: str
    components: tuple[Input, ...] = ()

    @property
    def canonical(self) -> str:
        return self.type.replace("tuple", f"({','.join(part.canonical for part in self.components)})")

    @property
    def is_dynamic(self) -> bool:
        return (
            "[]" in self.type
            or self.type.partition("[")[0] in ("string", "bytes")
            or any(part.is_dynamic for part in self.components)
        )

    @property
    def head_words(self) -> int:
        if self.is_dynamic:
            return 1
        words = sum(part.head_words for part in self.components) if self.components else 1
        for length in re.findall(r"\[([0-9]+)\]", self.type):
            words *= int(length)
        return words

    def __str__(self) -> str:
        spelled = self.type.replace("tuple", f"({', '.join(map(str, self.components))})")
        return f"{spelled} {self.name}".strip()


class Location(NamedTuple):
    """Each word index but the last holds the offset of a dynamic struct; the last is the argument's head."""

    words: tuple[int, ...]
    abi_type: str


def input_names(inputs: tuple[Input, ...]) -> list[str]:
    """The names that rules and requests use: an unnamed input is `arg0`, `arg1` and so on, by position."""
    return [each.name or f"arg{index}" for index, each in enumerate(inputs)]


def flattened(
    inputs: tuple[Input, ...], above: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], str]]:
    """The path and the ABI type of each argument, with structs taken apart."""
    for name, each in zip(input_names(inputs), inputs, strict=True):
        if each.type == "tuple":
            yield from flattened(each.components, (*above, name))
        else:
            yield (*above, name), each.type


@dataclass(frozen=True)
class Function:
    name: str
    inputs: tuple[Input, ...] = ()
    # "", "payable", "view" or "pure".
    mutability: str = ""

    @cached_property
    def canonical(self) -> str:
        return f"{self.name}({','.join(each.canonical for each in self.inputs)})"

    @cached_property
    def selector(self) -> bytes:
        return keccak(self.canonical.encode())[:4]

    @classmethod
    def of_types(cls, name: str, abi_types: Iterable[str]) -> Function:
        return cls(name, tuple(Input("", each) for each in abi_types))

    def locate(self, path: tuple[str, ...]) -> Location | None:
        """Find an argument or a field by its names; None if there is none."""
        found = self._locations.get(path) or self._search(path)
        if found:
            self._locations[path] = found
        return found

    @cached_property
    def _locations(self) -> dict[tuple[str, ...], Location]:
        return {}

    def _search(self, path: tuple[str, ...]) -> Location | None:
        inputs, words, abi_type = self.inputs, [0], ""
        for depth, name in enumerate(path, 1):
            names = input_names(inputs)
            if name not in names:
                return None
            position = names.index(name)
            found = inputs[position]
            words[-1] += sum(earlier.head_words for earlier in inputs[:position])
            if found.is_dynamic and depth < len(path):
                words.append(0)
            inputs, abi_type = found.components if found.type == "tuple" else (), found.type
        return Location(tuple(words), abi_type)

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.inputs))}) {self.mutability}".strip()
