"""The language's types and their Python values."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from ondac_tui.errors import OndacError
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.limits import MAX_UINT


class Type(StrEnum):
    BOOL = "bool"
    UINT = "uint"
    STRING = "string"
    ADDRESS = "address"
    UINT_SET = "set<uint>"
    STRING_SET = "set<string>"
    ADDRESS_SET = "set<address>"

    @property
    def is_set(self) -> bool:
        return self.startswith("set<")

    @property
    def element(self) -> Type:
        """The type of a set's elements; of any other type, itself."""
        return Type(self[4:-1]) if self.is_set else self


@dataclass(frozen=True, slots=True, order=True, repr=False)
class Address:
    """An account. It never equals a string or a number; `str()` gives the EIP-55 spelling."""

    number: int

    @classmethod
    def parse(cls, text: str) -> Address:
        if not re.fullmatch(r"0x[0-9a-fA-F]{40}", text):
            refuse_private_key(text)
            raise OndacError(f"{text[:60]!r} is not an address.", "Write 0x and 40 hex digits.")
        address, digits = cls(int(text, 16)), text[2:]
        if digits not in (digits.lower(), digits.upper()) and text != str(address):
            raise OndacError(
                f"The address {text} fails its EIP-55 checksum, so it may hold a typing mistake.",
                "Copy it again from its source.",
            )
        return address

    @classmethod
    def from_bytes(cls, raw: bytes) -> Address:
        return cls(int.from_bytes(raw))

    def __bytes__(self) -> bytes:
        return self.number.to_bytes(20)

    def __str__(self) -> str:
        return _checksummed(self.number)

    def __repr__(self) -> str:
        return f"Address({self})"

    @property
    def hex(self) -> str:
        """Lower case, as nodes spell it. Cheaper than `str()`."""
        return f"0x{self.number:040x}"

    @property
    def short(self) -> str:
        text = str(self)
        return f"{text[:6]}…{text[-4:]}"


def refuse_private_key(text: str) -> None:
    """For text that should be an address, before any message quotes it."""
    if re.search(r"(?<![0-9a-fA-F])[0-9a-fA-F]{64}(?![0-9a-fA-F])", text):
        raise OndacError(
            "These 64 hex digits are not an address. They may be a private key, so they are not shown.",
            "Write 0x and 40 hex digits.",
        )


@lru_cache(maxsize=65_536)
def _checksummed(number: int) -> str:
    digits = f"{number:040x}"
    marks = keccak(digits.encode()).hex()
    return "0x" + "".join(d.upper() if mark >= "8" else d for d, mark in zip(digits, marks, strict=False))


Element = int | str | Address
Value = bool | int | str | Address | frozenset[Element]
ResourceId = int | str | Address

# The Python class of each type but the sets.
CLASSES: dict[Type, type] = {Type.BOOL: bool, Type.UINT: int, Type.STRING: str, Type.ADDRESS: Address}
_TYPES = {python_class: each for each, python_class in CLASSES.items()}


def scalar_type(value: Value) -> Type:
    return _TYPES[type(value)]


def string_bytes(text: str) -> bytes:
    """A string as the chain compares it. Bytes that are not UTF-8 travel as surrogate escapes."""
    return text.encode("utf-8", "surrogateescape")


def bytes_string(raw: bytes) -> str:
    return raw.decode("utf-8", "surrogateescape")


def resource_id(argument: Element) -> ResourceId:
    """The resource that an argument names. The string "17" and the number 17 name the same one."""
    if isinstance(argument, str) and re.fullmatch(r"0|[1-9][0-9]{0,77}", argument):
        return int(argument) if int(argument) <= MAX_UINT else argument
    return argument
