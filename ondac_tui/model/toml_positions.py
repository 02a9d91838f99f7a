"""Where each key and value stands in a valid TOML text, which `tomllib` does not tell."""

from __future__ import annotations

import re
import tomllib
from bisect import bisect_right
from typing import NamedTuple

from ondac_tui.model.naming import composed
from ondac_tui.model.problems import Where

_SPACE = re.compile(r"(?:[ \t\r\n,]|#[^\n]*)*+")
_BASIC, _LITERAL = r'"(?:[^"\\]|\\.)*+"', r"'[^']*+'"
_KEY = re.compile(rf"[ \t]*([A-Za-z0-9_-]+|{_BASIC}|{_LITERAL})[ \t]*(\.?)")
_SCALAR = re.compile(
    rf'"""(?:[^"\\]|\\.|"(?!""))*+"{{3,5}}|\'\'\'.*?\'{{3,5}}|{_BASIC}|{_LITERAL}|[^,\]}}#\r\n]+', re.DOTALL
)
_EQUALS = re.compile(r"=[ \t]*")
_JOINED_LINE = re.compile(r"\\[ \t]*\r?\n[ \t\r\n]*")
_ESCAPE_LENGTHS = {"x": 4, "u": 6, "U": 10}


class _Entry(NamedTuple):
    key: int
    # None for a table that has a header, or only dotted keys.
    value: int | None


class Positions:
    def __init__(self, text: str) -> None:
        self._text = text
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", text))]
        self._entries: dict[Where, _Entry] = {}
        self._scan()

    def find(self, where: Where, offset: int | None = None, *, at_key: bool = False) -> tuple[int, int]:
        """The line and column of a value, of its key, or of the character `offset` into a string.

        A path that the file lacks gives the nearest table above it.
        """
        path = tuple(composed(key) if isinstance(key, str) else key for key in where)
        entry = self._entries.get(path)
        if entry is None:
            above = (self._entries.get(path[:length]) for length in range(len(path) - 1, 0, -1))
            position = next((entry.key for entry in above if entry), 0)
        elif at_key or entry.value is None:
            position = entry.key
        else:
            position = entry.value if offset is None else self._within_string(entry.value, offset)
        line = bisect_right(self._line_starts, position)
        return line, position - self._line_starts[line - 1] + 1

    def _scan(self) -> None:
        text, position = self._text, 0
        table: Where = ()
        lengths: dict[Where, int] = {}
        while (position := _after(_SPACE, text, position)) < len(text):
            if text[position] != "[":
                position = self._pair(table, position)
                continue
            brackets = 2 if text.startswith("[[", position) else 1
            keys, position = self._keys(position + brackets)
            position += brackets
            table = ()
            for depth, (key, start) in enumerate(keys, 1):
                table += (key,)
                self._entries.setdefault(table, _Entry(start, None))
                if brackets == 2 and depth == len(keys):
                    lengths[table] = lengths.get(table, 0) + 1
                if table in lengths:
                    table += (lengths[table] - 1,)
            self._entries[table] = _Entry(keys[-1][1], None)

    def _keys(self, position: int) -> tuple[list[tuple[str, int]], int]:
        keys = []
        while match := _KEY.match(self._text, position):
            key = match[1]
            if key[0] in "'\"":
                key = tomllib.loads(f"key = {key}")["key"] if "\\" in key else key[1:-1]
            keys.append((composed(key), match.start(1)))
            position = match.end()
            if not match[2]:
                break
        return keys, position

    def _pair(self, path: Where, position: int) -> int:
        keys, position = self._keys(position)
        for key, start in keys:
            path += (key,)
            self._entries.setdefault(path, _Entry(start, None))
        return self._value(path, keys[-1][1], _after(_EQUALS, self._text, position))

    def _value(self, path: Where, key: int, position: int) -> int:
        text = self._text
        self._entries[path] = _Entry(key, position)
        closing = {"[": "]", "{": "}"}.get(text[position])
        if closing is None:
            return _after(_SCALAR, text, position)
        position, index = position + 1, 0
        while text[position := _after(_SPACE, text, position)] != closing:
            if closing == "}":
                position = self._pair(path, position)
            else:
                position = self._value((*path, index), position, position)
                index += 1
        return position + 1

    def _within_string(self, start: int, offset: int) -> int:
        """Walk the source as the TOML reader did: an escape or a CRLF stands for one character."""
        text, quote = self._text, self._text[start]
        if quote not in "'\"":
            return start
        quotes = 3 if text.startswith(quote * 3, start) else 1
        position, end = start + quotes, _after(_SCALAR, text, start) - quotes
        if quotes == 3:
            position = _after(re.compile(r"\r?\n"), text, position)
        while position < end:
            if quote == '"' and (joined := _JOINED_LINE.match(text, position)):
                position = joined.end()
                continue
            if offset == 0:
                break
            offset -= 1
            if quote == '"' and text[position] == "\\":
                position += _ESCAPE_LENGTHS.get(text[position + 1], 2)
            else:
                position += 2 if text.startswith("\r\n", position) else 1
        return position


def _after(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position
