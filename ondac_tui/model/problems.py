"""What is wrong with a context or a file, and where."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import quoted, suggest
from ondac_tui.policy.syntax import Span
from ondac_tui.printable import printable

Where = tuple[str | int, ...]

# Readers stop here: the rest of a file that is wrong throughout tells nothing new.
MAX_PROBLEMS = 100
_PROBLEMS_IN_A_MESSAGE = 20


@dataclass(frozen=True, slots=True)
class Problem:
    message: str
    # Both count from 1. In a CSV file they are the row and the column.
    line: int | None = None
    column: int | None = None
    # The path of keys in the context file.
    where: Where = ()
    # The part of the string at `where` that is at fault.
    span: Span | None = None
    warning: bool = False

    @property
    def place(self) -> str:
        return "".join(map(_step, self.where)).removeprefix(".")

    def to_json(self) -> dict[str, object]:
        return {"message": self.message, "line": self.line, "column": self.column, "where": self.place}

    def __str__(self) -> str:
        if self.line is None:
            return f"{self.place}: {self.message}" if self.where else self.message
        column = "" if self.column is None else f", column {self.column}"
        return f"line {self.line}{column}: {self.message}"


def _step(key: str | int) -> str:
    if isinstance(key, int):
        return f"[{key}]"
    return f".{key}" if re.fullmatch(r"[\w-]+", key) else f".{printable(json.dumps(key, ensure_ascii=False))}"


class ProblemsError(OndacError):
    """Several problems at once, a line each."""

    def __init__(self, name: str, problems: Sequence[Problem]) -> None:
        count = "an error" if len(problems) == 1 else f"{len(problems)} errors"
        lines = [f"{name} has {count}:", *(f"  {each}" for each in problems[:_PROBLEMS_IN_A_MESSAGE])]
        if len(problems) > _PROBLEMS_IN_A_MESSAGE:
            lines.append(f"  and {len(problems) - _PROBLEMS_IN_A_MESSAGE} more.")
        super().__init__("\n".join(lines))
        self.problems = tuple(problems)


def unknown(kind: str, name: str, known: Iterable[str], otherwise: str = "") -> OndacError:
    return OndacError(f"There is no {kind} {quoted(name)}.", suggest(name, known) or otherwise)
