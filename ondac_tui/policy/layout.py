"""Lays a valid rule's tokens out in lines. Only white space and spellings change, so the meaning cannot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from ondac_tui.policy.literals import quote, unquote
from ondac_tui.policy.scanner import CLOSING, FUNCTIONS, OPENING, Token, canonical, scan
from ondac_tui.policy.values import Address

_WIDTH = 72
_INDENT = 2
_LOOSEST_FIRST = ("IMPLIES", "OR", "AND")
_CALLED = frozenset({"NAME", *(function.upper() for function in FUNCTIONS)})


def lay_out(text: str) -> str:
    return "\n".join(_Layout(text).lines())


def _spelling(token: Token) -> str:
    if token.type == "STRING":
        return quote(unquote(token.text))
    if token.type == "ADDRESS":
        return str(Address.parse(token.text))
    return token.text if token.type in ("NAME", "PARAMETER", "NUMBER") else canonical(token)


def _gap(before: Token, token: Token) -> str:
    tight = (
        before.type in ("DOT", *OPENING)
        or token.type in ("COMMA", *CLOSING)
        or (token.type == "DOT" and before.type != "NUMBER")
        or (token.type == "LPAR" and before.type in _CALLED)
    )
    return "" if tight else " "


class _Layout:
    """Tokens are known by their index, and ranges exclude their end."""

    def __init__(self, text: str) -> None:
        self._tokens: list[Token] = []
        # Comments on lines of their own before a token, and at the end of a token's line.
        self._above: defaultdict[int, list[str]] = defaultdict(list)
        self._beside: dict[int, str] = {}
        for token in scan(text):
            if token.type == "COMMENT":
                self._attach(token, text)
            else:
                self._tokens.append(token)
        tokens = self._tokens
        gaps = ["", *map(_gap, tokens, tokens[1:])]
        self._words = [gap + _spelling(token) for gap, token in zip(gaps, tokens, strict=True)]
        self._columns = [0, *accumulate(map(len, self._words))]
        self._comments = [0, *accumulate(map(self._follows_comment, range(len(tokens))))]
        self._closers = self._match_brackets()
        # The tokens that begin a line, with their indentation.
        self._breaks = {0: 0}
        self._split(0, len(tokens), 0, always=True)

    def lines(self) -> Iterator[str]:
        line, indent = "", 0
        for index, word in enumerate(self._words):
            if index in self._breaks or self._follows_comment(index):
                if line:
                    yield line
                indent = self._breaks.get(index, indent)
                margin = " " * (indent if index in self._breaks else indent + _INDENT)
                yield from (margin + comment for comment in self._above[index])
                line = margin + word.lstrip(" ")
            else:
                line += word
            if index in self._beside:
                line += f"  {self._beside[index]}"
        yield line
        yield from self._above[len(self._words)]

    def _attach(self, comment: Token, text: str) -> None:
        last, words = len(self._tokens) - 1, comment.text.rstrip()
        same_line = last >= 0 and text.find("\n", self._tokens[last].end, comment.start) < 0
        # A connective moves to the start of the next line, and leaves its comments behind.
        if last >= 0 and self._tokens[last].type in _LOOSEST_FIRST:
            last -= 1
        if same_line and last not in self._beside and not self._above[last + 1]:
            self._beside[last] = words
        else:
            self._above[last + 1].append(words)

    def _follows_comment(self, index: int) -> bool:
        return index - 1 in self._beside or bool(self._above[index])

    def _match_brackets(self) -> dict[int, int]:
        closers, opened = {}, []
        for index, token in enumerate(self._tokens):
            if token.type in OPENING:
                opened.append(index)
            elif token.type in CLOSING:
                closers[opened.pop()] = index
        return closers

    def _outermost(self, start: int, end: int) -> Iterator[int]:
        while start < end:
            yield start
            start = self._closers.get(start, start) + 1

    def _fits(self, start: int, end: int, indent: int) -> bool:
        commented = self._comments[end] > self._comments[start + 1]
        return not commented and indent + self._columns[end] - self._columns[start] <= _WIDTH

    def _cuts(self, start: int, end: int) -> list[int]:
        """The loosest connectives outside brackets, but for one that begins the range."""
        outermost = [index for index in self._outermost(start, end) if index > start]
        for connective in _LOOSEST_FIRST:
            if cuts := [index for index in outermost if self._tokens[index].type == connective]:
                return cuts
        return []

    def _split(self, start: int, end: int, indent: int, *, always: bool = False) -> None:
        if not always and self._fits(start, end, indent):
            return
        if cuts := self._cuts(start, end):
            # An `and` within an `or` stands further in.
            indent += 0 if always else _INDENT
            self._breaks.update(dict.fromkeys(cuts, indent))
            for first, last in zip([start, *cuts], [*cuts, end], strict=True):
                self._split(first, last, indent)
        elif not self._fits(start, end, indent):
            for index in self._outermost(start, end):
                if index in self._closers:
                    self._open_up(index, self._closers[index], indent)

    def _open_up(self, opener: int, closer: int, indent: int) -> None:
        # Short brackets stay shut even on a long line.
        if closer == opener + 1 or self._fits(opener, closer + 1, _WIDTH // 2):
            return
        inner = indent + _INDENT
        self._breaks.update({opener + 1: inner, closer: indent})
        commas = [
            index for index in self._outermost(opener + 1, closer) if self._tokens[index].type == "COMMA"
        ]
        starts = [opener + 1, *(comma + 1 for comma in commas if comma + 1 < closer)]
        line = opener + 1
        for first, last in zip(starts, [*starts[1:], closer], strict=True):
            if not self._fits(line, last, inner):
                line, self._breaks[first] = first, inner
                self._split(first, last, inner, always=True)
