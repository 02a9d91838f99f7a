"""The bytes that administrators sign. `contracts/context/Operations.sol` lays out each payload."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from ondac_tui.errors import OndacError
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.opcodes import TYPE_CODES, shortest
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import (
    Address,
    Element,
    ResourceId,
    Type,
    bytes_string,
    scalar_type,
    string_bytes,
)


class Kind(IntEnum):
    NOTE = 0
    ADD_ADMINISTRATOR = 1
    REMOVE_ADMINISTRATOR = 2
    SET_THRESHOLD = 3
    SET_DELAY = 4
    SUSPEND = 5
    REINSTATE = 6
    SET_ENGINE = 7
    RECHECK = 8
    FREEZE = 9
    THAW = 10
    HOLD = 11
    RELEASE = 12
    REMOVE_TARGET = 13
    SET_TARGET = 14
    DECLARE = 15
    RETIRE = 16
    SET_VALUES = 17
    SET_POLICY = 18
    REMOVE_POLICY = 19
    BIND = 20
    UNBIND = 21


class Action(IntEnum):
    CLEAR = 0
    SET = 1
    ADD = 2
    REMOVE = 3


SCOPE_CODES = {Scope.STATE: 0, Scope.SUBJECT: 1, Scope.RESOURCE: 2}
METER_CODE = 8
_RESOURCE_TYPES = {TYPE_CODES[each]: each for each in (Type.UINT, Type.STRING, Type.ADDRESS)}


class MalformedChange(OndacError):
    def __init__(self, why: str) -> None:
        super().__init__(
            f"The change is malformed, and the context would refuse it: {why}.", "Do not sign it."
        )


class Operation(NamedTuple):
    kind: Kind
    payload: bytes

    def __bytes__(self) -> bytes:
        return bytes([self.kind]) + len(self.payload).to_bytes(3) + self.payload


def operations_in(step: bytes) -> Iterator[Operation]:
    reader = Reader(step)
    while reader:
        kind = reader.number(1)
        if kind >= len(Kind):
            raise MalformedChange(f"there is no operation {kind}")
        yield Operation(Kind(kind), reader.take(reader.number(3)))


def step_hashes(steps: Sequence[bytes]) -> list[bytes]:
    """One hash a step, then 32 zero bytes. Each covers the steps after it, so the first is what is signed."""
    hashes = [bytes(32)]
    for step in reversed(steps):
        hashes.append(keccak(keccak(step) + hashes[-1]))
    return hashes[::-1]


def words(**fields: Any) -> bytes:
    """The part of a payload that is for people and tools. Empty fields are left out, since bytes cost gas."""
    kept = {key: value for key, value in fields.items() if value not in (None, "", [], {})}
    return json.dumps(kept, ensure_ascii=False, separators=(",", ":")).encode()


def element_bytes(value: Element) -> bytes:
    if isinstance(value, str):
        return string_bytes(value)
    return shortest(value.number if isinstance(value, Address) else value)


def read_element(raw: bytes, value_type: Type) -> Element:
    if value_type is Type.STRING:
        return bytes_string(raw)
    number = int.from_bytes(raw)
    if len(raw) > 32 or number >> {Type.BOOL: 1, Type.ADDRESS: 160}.get(value_type, 256):
        raise MalformedChange(f"a value does not fit the type {value_type}")
    return (
        Address(number) if value_type is Type.ADDRESS else bool(number) if value_type is Type.BOOL else number
    )


def owner_bytes(scope: Scope, entity: ResourceId | None) -> bytes:
    """Whose values a `SET_VALUES` payload holds."""
    code = SCOPE_CODES[scope]
    if scope is Scope.RESOURCE and entity is not None:
        code = TYPE_CODES[scalar_type(entity)]
    raw = b"" if entity is None else element_bytes(entity)
    return bytes([code]) + len(raw).to_bytes(2) + raw


def read_owner(reader: Reader) -> tuple[Scope, ResourceId | None]:
    code, raw = reader.number(1), reader.sized()
    if code == SCOPE_CODES[Scope.STATE]:
        return Scope.STATE, None
    if code == SCOPE_CODES[Scope.SUBJECT]:
        return Scope.SUBJECT, read_element(raw, Type.ADDRESS)
    if code not in _RESOURCE_TYPES:
        raise MalformedChange(f"there is no kind of owner {code}")
    return Scope.RESOURCE, read_element(raw, _RESOURCE_TYPES[code])


class Reader:
    """Takes bytes from the front. It is true while some are left."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise MalformedChange("an operation is cut short")
        return self._data[start : self._at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def address(self) -> Address:
        return Address(self.number(20))

    def sized(self) -> bytes:
        return self.take(self.number(2))

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)
