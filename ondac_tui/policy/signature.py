"""Function signatures, as people type them or paste them from Solidity."""

from __future__ import annotations

import re
from functools import lru_cache

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import quoted, suggest
from ondac_tui.policy.function import Function, Input, input_names

IDENTIFIER = re.compile(r"[A-Za-z_$][A-Za-z0-9_$]*")
_TOKEN = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)|([\w$]+|\S)", re.DOTALL)
_ALIASES = {"uint": "uint256", "int": "int256"}
_ELEMENTARY = frozenset(
    ["address", "bool", "string", "bytes", "function"]
    + [f"{sign}int{bits}" for sign in ("u", "") for bits in range(8, 257, 8)]
    + [f"bytes{size}" for size in range(1, 33)]
)
_LOCATIONS = ("memory", "calldata")
_MUTABILITIES = ("payable", "view", "pure")
_MODIFIERS = (*_MUTABILITIES, "nonpayable", "external", "public", "virtual", "override", "returns")
_EXAMPLE = "Write it like withdraw(address to, uint256 amount)."
_MOST_CHARACTERS = 16 * 1024
_DEEPEST = 16
# Call data of this many words would not fit in a transaction.
_MOST_HEAD_WORDS = 65_535


@lru_cache(maxsize=4096)
def parse_function(text: str) -> Function:
    """Read `withdraw(address to, uint amount) payable`. `str()` of the result reads back the same."""
    reader = _Reader(text)
    name, inputs = reader.head()
    return Function(name, inputs, reader.modifiers())


def parse_view_signature(text: str) -> tuple[Function, tuple[Input, ...]]:
    """Read `f(uint8)(bool)` or `f(uint8) view returns (bool)`: the function and its results."""
    reader = _Reader(text)
    function = Function(*reader.head())
    while reader.skip(*_MODIFIERS):
        pass
    results = reader.inputs(1) if reader.ahead == "(" else ()
    if reader.ahead:
        raise reader.unexpected("the end")
    return function, results


class _Reader:
    def __init__(self, text: str) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise OndacError("This signature is over the limit of 16 KiB.", _EXAMPLE)
        self._text = text.strip()
        self._pending: list[str] = [token for token in reversed(_TOKEN.findall(text)) if token]

    @property
    def ahead(self) -> str:
        return self._pending[-1] if self._pending else ""

    def skip(self, *words: str) -> bool:
        return self.ahead in words and bool(self._pending.pop())

    def unexpected(self, wanted: str, hint: str = "") -> OndacError:
        found = f"has {quoted(self.ahead)}" if self.ahead else "ends"
        return OndacError(
            f"The signature {quoted(self._text)} {found} where {wanted} should be.", hint or _EXAMPLE
        )

    def head(self) -> tuple[str, tuple[Input, ...]]:
        self.skip("function")
        return self._identifier("the function's name"), self.inputs(1)

    def inputs(self, depth: int) -> tuple[Input, ...]:
        if depth > _DEEPEST:
            raise OndacError(f"Structs nest deeper than the limit of {_DEEPEST}.", "Flatten them.")
        self._require("(")
        found: list[Input] = []
        while not self.skip(")"):
            if found and not self.skip(","):
                raise self.unexpected("`,` or `)`")
            found.append(self._input(depth))
        seen: set[str] = set()
        for name in input_names(tuple(found)):
            if name in seen:
                raise OndacError(f"Two arguments are named {quoted(name)}.", "Give each its own name.")
            seen.add(name)
        if sum(each.head_words for each in found) > _MOST_HEAD_WORDS:
            raise OndacError("These arguments are too large for any transaction.", "Check the array lengths.")
        return tuple(found)

    def modifiers(self) -> str:
        """Read what follows the arguments, and return the mutability."""
        words: list[str] = []
        while self.ahead not in ("", ";", "{"):
            if self.ahead == "(":
                self._skip_brackets()
            elif self.ahead in ("internal", "private"):
                hint = "Only external and public functions can be protected."
                raise OndacError(f"{quoted(self._text)} is {self.ahead}, so it has no selector.", hint)
            # Pasted Solidity has modifiers of its own after the visibility; elsewhere they are slips.
            elif self.ahead in _MODIFIERS or "external" in words or "public" in words:
                words.append(self._identifier("a modifier"))
            else:
                raise self.unexpected("the end", suggest(self.ahead, _MODIFIERS))
        if self.skip(";") and self.ahead:
            raise self.unexpected("the end", "Give one signature at a time.")
        return next((word for word in words if word in _MUTABILITIES), "")

    def _input(self, depth: int) -> Input:
        components: tuple[Input, ...] = ()
        if self.skip("tuple") or self.ahead == "(":
            abi_type, components = "tuple", self.inputs(depth + 1)
            if not components:
                raise OndacError(
                    "A struct needs at least one field.", "Write it like (uint256 amount) order."
                )
        else:
            abi_type = self._elementary()
        while self.skip("["):
            if abi_type.count("[") + depth >= _DEEPEST:
                raise OndacError(f"Arrays nest deeper than the limit of {_DEEPEST}.", "Flatten them.")
            length = self._pending.pop() if re.fullmatch(r"[1-9][0-9]{0,4}", self.ahead) else ""
            if not self.skip("]"):
                raise self.unexpected("an array's length or `]`", "Write it like uint256[] or uint256[3].")
            abi_type += f"[{length}]"
        self.skip(*_LOCATIONS)
        name = "" if self.ahead in (",", ")", "") else self._identifier("an argument's name")
        return Input(name, abi_type, components)

    def _elementary(self) -> str:
        word = self._identifier("a type")
        abi_type = _ALIASES.get(word, word)
        if abi_type not in _ELEMENTARY:
            hint = suggest(word, sorted(_ELEMENTARY)) or (
                "Write a contract as address, an enum as uint8, and a struct as its fields: "
                "(uint256 amount, address to) order."
            )
            raise OndacError(f"{quoted(word)} is not an ABI type.", hint)
        if abi_type == "address":
            self.skip("payable")
        return abi_type

    def _identifier(self, wanted: str) -> str:
        if not IDENTIFIER.fullmatch(self.ahead):
            raise self.unexpected(wanted)
        return self._pending.pop()

    def _require(self, token: str) -> None:
        if not self.skip(token):
            raise self.unexpected(f"`{token}`")

    def _skip_brackets(self) -> None:
        depth = 0
        while self.ahead:
            depth += {"(": 1, ")": -1}.get(self._pending.pop(), 0)
            if depth == 0:
                return
        raise self.unexpected("`)`")
