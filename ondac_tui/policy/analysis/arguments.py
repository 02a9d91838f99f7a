"""Call data as unknowns. An argument is known by its place, so renaming it changes nothing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ondac_tui.policy.analysis.codes import Codes, Reader
from ondac_tui.policy.analysis.smt import TRUE, Script, Term, all_of, implies, negation, within
from ondac_tui.policy.arguments import Decoded, zero_arguments
from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.function import Function, Location
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.values import Type

_DIRTY_WORD = b"\xff" * 32


def largest(abi_type: str) -> int:
    """The largest number that a `uintN` or a `bytesN` spells."""
    bits = int(abi_type[4:]) if abi_type.startswith("uint") else 8 * int(abi_type[5:])
    return (1 << bits) - 1


class _Argument(NamedTuple):
    type: Type
    value: str
    # Its word is within the data; and has no dirty bits, or leads to a sound string.
    present: str
    clean: str


class Arguments:
    def __init__(self, script: Script, codes: Codes) -> None:
        self._script, self._codes = script, codes
        self._placed: dict[Location, _Argument] = {}
        self._unplaced: dict[tuple[tuple[str, ...], Type], str] = {}
        # How many words of the data, or of a dynamic struct, are there. A bad offset leaves none.
        self._lengths: dict[tuple[int, ...], str] = {}

    def term(self, function: Function | None, path: tuple[str, ...], type_: Type) -> Term:
        location = function.locate(path) if function else None
        if location is None:
            if (path, type_) not in self._unplaced:
                self._unplaced[path, type_] = self._value(type_, MAX_UINT)
            return Term(TRUE, self._unplaced[path, type_])
        if location not in self._placed:
            self._placed[location] = self._argument(location, type_)
        argument = self._placed[location]
        return Term(self._script.name("Bool", all_of((argument.present, argument.clean))), argument.value)

    def _value(self, type_: Type, most: int) -> str:
        value = self._script.unknown(self._codes.sort(type_))
        if type_ is Type.UINT:
            self._script.require(within(value, 0, most))
        return value

    def _argument(self, location: Location, type_: Type) -> _Argument:
        steps = [(location.words[:depth], word) for depth, word in enumerate(location.words)]
        for struct, _ in steps:
            if struct not in self._lengths:
                self._lengths[struct] = self._value(Type.UINT, MAX_UINT)
        present = all_of(f"(< {word} {self._lengths[struct]})" for struct, word in steps)
        most = largest(location.abi_type) if type_ is Type.UINT else 0
        clean = TRUE if most == MAX_UINT else self._script.unknown("Bool")
        return _Argument(type_, self._value(type_, most), present, clean)

    def well_formed(self) -> str:
        return all_of(all_of((each.present, each.clean)) for each in self._placed.values())

    def wishes(self) -> Iterator[str]:
        whole = all_of(each.present for each in self._placed.values())
        # Data that is cut short can still hold a string, laid over other arguments. `data` builds none.
        yield implies(
            negation(whole),
            all_of(negation(each.clean) for each in self._placed.values() if each.type is Type.STRING),
        )
        yield whole
        yield from (each.clean for each in self._placed.values())

    def plain_wishes(self, subject: str) -> Iterator[str]:
        for each in self._placed.values():
            if each.type is Type.ADDRESS:
                yield f"(distinct {each.value} {subject})"
            if self._codes.is_coded(each.type):
                yield self._codes.unnamed(each.value)

    def data(self, function: Function, reader: Reader) -> bytes:
        """Canonical call data, then damaged wherever the solution needs an undefined argument."""
        fields = zero_arguments(function)
        self._fill(function, fields, (), reader)
        canonical = encode_call(function, fields)
        damaged, end = bytearray(canonical), len(canonical)
        for location, argument in self._placed.items():
            dirty = None if argument.clean == TRUE or reader.truth(argument.clean) else location.words
            for depth, word in enumerate(location.words):
                struct = location.words[:depth]
                length = reader.number(self._lengths[struct])
                if length <= word:
                    dirty = struct if struct and not length else None
                    end = end if dirty else min(end, _position(canonical, (*struct, length)))
                    break
            if dirty:
                start = _position(canonical, dirty)
                damaged[start : start + 32] = _DIRTY_WORD
        return bytes(damaged[:end])

    def _fill(
        self, function: Function, fields: dict[str, Decoded], path: tuple[str, ...], reader: Reader
    ) -> None:
        for name, blank in fields.items():
            location = function.locate((*path, name))
            if isinstance(blank, dict):
                self._fill(function, blank, (*path, name), reader)
            elif location is not None and (argument := self._placed.get(location)):
                if isinstance(blank, bytes):
                    fields[name] = reader.number(argument.value).to_bytes(len(blank))
                else:
                    fields[name] = reader.value(argument.value, argument.type)


def _position(data: bytes, words: tuple[int, ...]) -> int:
    start = 4
    for word in words[:-1]:
        start += int.from_bytes(data[start + 32 * word : start + 32 * word + 32])
    return start + 32 * words[-1]
