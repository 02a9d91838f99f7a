"""Reads a context file, and points into it at whatever is wrong."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from ondac_tui.model import validation
from ondac_tui.model.context import Context
from ondac_tui.model.decoding import look_alike_hint
from ondac_tui.model.file_sections import SECTIONS, SectionReader
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, ProblemsError, Where
from ondac_tui.model.toml_positions import Positions
from ondac_tui.model.toml_tables import Item, TooManyFaults
from ondac_tui.printable import printable

FORMAT = 1

# `tomllib` takes quadratic time and memory in the parts of a dotted key, and recurses into brackets.
_ENDLESS_KEY = re.compile(
    r"""(?:^|[{,])[ \t\[]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){200}""",
    re.MULTILINE,
)
_MOST_DEPTH = 80
# What validation says of a name is shown at the key, and not at the value beside it.
_KEY_DEPTHS = {"names": 2, "attributes": 3}


class _Source:
    """The file's text. It is scanned for positions only once there is a problem to show."""

    def __init__(self, text: str, places: Mapping[tuple[str, object], Where]) -> None:
        self._text = text
        self._places = places

    @cached_property
    def _positions(self) -> Positions:
        return Positions(self._text)

    @cached_property
    def _places_by_text(self) -> dict[tuple[str, str], Where]:
        return {(section, str(key)): where for (section, key), where in self._places.items()}

    def point(self, problem: Problem, *, at_key: bool) -> Problem:
        offset = None if problem.span is None else problem.span.start
        line, column = self._positions.find(problem.where, offset, at_key=at_key)
        return replace(problem, line=line, column=column)

    def locate(self, problem: Problem) -> Problem:
        where = problem.where
        if len(where) >= 2 and where[0] in ("bindings", "frozen", "subjects", "resources"):
            where = self._places_by_text.get((str(where[0]), str(where[1])), where[:2]) + where[2:]
        at_key = bool(where) and _KEY_DEPTHS.get(str(where[0])) == len(where)
        return self.point(replace(problem, where=where), at_key=at_key)


@dataclass(frozen=True)
class ContextFile:
    # None if there is any error.
    context: Context | None
    errors: list[Problem]
    warnings: list[Problem]
    _source: _Source | None = field(default=None, repr=False, compare=False)

    def locate(self, problem: Problem) -> Problem:
        """Give a problem that was found in the context its line and column in the file."""
        return problem if self._source is None else self._source.locate(problem)

    def require(self, name: str = "The context file") -> Context:
        if self.context is None:
            raise ProblemsError(name, self.errors)
        return self.context


def parse_context(text: str, chain_id: int | None = None, *, check: bool = True) -> ContextFile:
    """Without `check`, as for a draft, the file need only be well formed: its rules may be wrong."""
    text = text.removeprefix("\ufeff")
    document = _load(text)
    if isinstance(document, Problem):
        return ContextFile(None, [document], [])
    root, reader, context = Item(document), SectionReader(chain_id), None
    with suppress(TooManyFaults):
        if _is_our_format(root):
            context = reader.context(root)
    source = _Source(text, reader.places)
    errors = [source.point(problem, at_key=at_key) for problem, at_key in root.faults]
    warnings = []
    if check and context is not None:
        found = [
            each for each in validation.validate(context) if not (errors and _repeats(each, reader.broken))
        ]
        errors += map(source.locate, found[:MAX_PROBLEMS])
        warnings = [] if errors else list(map(source.locate, validation.warnings(context)))
    return ContextFile(None if errors else context, _in_order(errors), _in_order(warnings), source)


def _in_order(problems: list[Problem]) -> list[Problem]:
    return sorted(problems, key=lambda problem: (problem.line, problem.column))


def _repeats(problem: Problem, broken: set[str]) -> bool:
    return any(name in broken for name in re.findall(r"`(?:\$|\w+\.)?([^`]*)`", problem.message)[:1])


def _is_our_format(root: Item) -> bool:
    version = root["format"].raw
    if type(version) is int and FORMAT < version < 10**9:
        root["format"].fail(
            f"The file has format {version}, and this version of ondac-tui reads format {FORMAT}. "
            "Upgrade ondac-tui."
        )
        return False
    root.has_keys((), ("format", *SECTIONS))
    if type(version) is not int or version != FORMAT:
        root["format"].fail(f"A context file starts with the line `format = {FORMAT}`.")
    return True


def _load(text: str) -> dict[str, object] | Problem:
    if endless := _ENDLESS_KEY.search(text):
        return Problem("A key has too many dotted parts.", text.count("\n", 0, endless.start()) + 1, 1)
    too_deep = Problem(f"The file nests lists and tables more than {_MOST_DEPTH} deep.", 1, 1)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        return _syntax_problem(text, str(error))
    except RecursionError:
        return too_deep
    except ValueError:
        number = re.search(r"[0-9_]{600}", text)
        line = text.count("\n", 0, number.start() if number else 0) + 1
        return Problem("A number has too many digits: a uint has at most 78.", line, 1)
    return too_deep if _is_too_deep(document) else document


def _is_too_deep(document: dict[str, object]) -> bool:
    level: list[dict[str, object] | list[object]] = [document]
    for _ in range(_MOST_DEPTH):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [member for group in members for member in group if isinstance(member, (dict, list))]
    return bool(level)


def _syntax_problem(text: str, message: str) -> Problem:
    lines = text.split("\n")
    place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)$", message)
    line, column = (int(place[1]), int(place[2])) if place and place[1] else (len(lines), len(lines[-1]) + 1)
    cause = message[: place.start()] if place else message
    content = lines[line - 1]
    hint = look_alike_hint(content)
    if "\r" in content.rstrip("\r"):
        hint = "Its lines end in a bare carriage return: save it with LF or CRLF."
    elif cause.startswith(("Cannot declare", "Cannot overwrite", "Duplicate")):
        hint = "The same key or table is given twice."
    elif not hint and cause.startswith("Invalid value"):
        hint = "Text, and a number with a unit, go in quotes."
    cause = printable(cause[0].lower() + cause[1:200])
    return Problem(f"This is not valid TOML: {cause}. {hint}".strip(), line, column)
