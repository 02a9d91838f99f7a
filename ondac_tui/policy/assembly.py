"""Code under construction, and its two spellings: a program's bytes, and a template's tokens."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ondac_tui.policy.opcodes import Op, length_prefix, sized
from ondac_tui.policy.symbols import Symbol

# A nested list is a run of code with its length in front.
Parts = list["bytes | Symbol | Parts"]

# Two words for a symbol's own code, and one for the spilled top of the stack.
_SPARE_WORDS = 3
_BYTES, _TAG, _OPEN, _CLOSE = (bytes([token]) for token in range(4))


class Assembly:
    def __init__(self) -> None:
        self._clauses: Parts = []
        self._current = self._clauses
        self._height = 0
        self._max_height = 0
        self.remembered_reads = 0

    def emit(self, part: bytes | Symbol, *, pops: int = 0) -> None:
        """Add code that takes `pops` values from the stack and leaves one."""
        self._current.append(part)
        self._height += 1 - pops
        self._max_height = max(self._max_height, self._height)

    @contextmanager
    def term(self, prefix: bytes = b"") -> Iterator[None]:
        """A run of code with its length in front, whose values are gone from the stack afterwards."""
        outer, height = self._current, self._height
        self._current = [prefix]
        outer.append(self._current)
        yield
        self._current, self._height = outer, height

    @contextmanager
    def block(self, op: Op, prefix: bytes = b"") -> Iterator[None]:
        self.emit(op())
        with self.term(prefix):
            yield

    def as_code(self, code_of: Callable[[Symbol], bytes]) -> bytes:
        """The frame and the clauses."""
        return self._frame() + _code(self._clauses, code_of)

    def as_template(self) -> bytes:
        return b"".join(_tokens([self._frame(), *self._clauses]))

    def _frame(self) -> bytes:
        return length_prefix(self._max_height + self.remembered_reads + _SPARE_WORDS)


def _code(parts: Parts, code_of: Callable[[Symbol], bytes]) -> bytes:
    pieces: list[bytes] = []
    for part in parts:
        if isinstance(part, list):
            inner = _code(part, code_of)
            pieces.append(length_prefix(len(inner)) + inner)
            continue
        code = part if isinstance(part, bytes) else code_of(part)
        if isinstance(part, Symbol) and code[0] == Op.ATTRIBUTE and pieces[-1] == Op.SUBJECT():
            # The commonest read of all has an instruction of its own.
            pieces[-1] = Op.OWN_ATTRIBUTE(code[1:])
        else:
            pieces.append(code)
    return b"".join(pieces)


def _tokens(parts: Parts) -> Iterator[bytes]:
    for part in parts:
        if isinstance(part, list):
            yield _OPEN + b"".join(_tokens(part)) + _CLOSE
        elif isinstance(part, Symbol):
            yield _TAG + part.tag
        elif part:
            yield _BYTES + sized(part)
