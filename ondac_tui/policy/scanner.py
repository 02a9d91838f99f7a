"""Cuts rule text into tokens. It never fails: what it cannot read becomes a token of its own kind."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from ondac_tui.policy.literals import QUOTES, STRING_PATTERN, UNITS
from ondac_tui.policy.syntax import Span


class Token(NamedTuple):
    """`type` is a terminal of the grammar, or COMMENT, WORD, OPEN_STRING or STRAY."""

    type: str
    text: str
    start: int
    end: int

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)


# The other spellings of operators.
CANONICAL = {
    "||": "or", "∨": "or", "&&": "and", "∧": "and", "!": "not", "¬": "not", "→": "implies",
    "=": "==", "≠": "!=", "≤": "<=", "≥": ">=", "×": "*", "÷": "/", "mod": "%", "⊕": "++",
}  # fmt: skip
ROOTS = ("subject", "resource", "state", "args", "env", "used")
FUNCTIONS = ("has", "subset", "call", "date")
CONNECTIVES = ("and", "or", "implies")
OPENING = {"LPAR": "RPAR", "LBRACE": "RBRACE"}
CLOSING = frozenset(OPENING.values())
ENDS_A_VALUE = CLOSING | {"NAME", "SUBJECT", "PARAMETER", "NUMBER", "UNIT", "BOOL", "STRING", "ADDRESS"}

_TYPES = {
    **{word: word.upper() for word in (*ROOTS, *FUNCTIONS, *CONNECTIVES, "not", "in")},
    **dict.fromkeys(("true", "false"), "BOOL"),
    **dict.fromkeys(UNITS, "UNIT"),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), "COMPARE"),
    **dict.fromkeys(("+", "-"), "ADD"),
    **dict.fromkeys(("*", "/", "%"), "MULTIPLY"),
    "++": "CONCAT", "(": "LPAR", ")": "RPAR", "{": "LBRACE", "}": "RBRACE", ",": "COMMA", ".": "DOT",
}  # fmt: skip
_TYPES |= {spelling: _TYPES[meaning] for spelling, meaning in CANONICAL.items()}
KEYWORDS = tuple(word for word in _TYPES if word.isalpha())

# Every kind of space, the non-breaking ones too.
# Not a lone CR: where it does not show as a line's end, the code after it would pass for a comment.
_SPACE = r"(?:[ \t\n\u00a0\u2000-\u200a\u202f\u205f\u3000]|\r\n)*+"
_COMMENT = r"(?P<COMMENT>(?:#|//)[^\r\n]*)"
_TOKEN = re.compile(
    rf"{_SPACE}(?:{_COMMENT}"
    r"|(?P<ADDRESS>0x[0-9a-fA-F]{40}(?!\w))"
    r"|(?P<NUMBER>0[xX]\w*|[0-9][0-9_]*(?:\.[0-9][0-9_]*)?(?:[eE][+-]?[0-9][0-9_]*)?)"
    r"|(?P<WORD>\w+)"
    r"|(?P<PARAMETER>\$\w+)"
    rf"|(?P<STRING>{STRING_PATTERN})"
    rf"|(?P<OPEN_STRING>[{QUOTES}][^\r\n]*)"
    # Operators of other languages are taken whole, so that the message can name them.
    r"|(?P<STRAY>[=!]==|=[<>]|<>|->|\*\*|<<|>>|/\*|[=!<>]=|\|\||&&|\+\+|.))",
    re.DOTALL,
)
_NAME = re.compile(rf"{_SPACE}(?:{_COMMENT}|(?P<NAME>[\w$]+))")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_BYTE_ORDER_MARK = "\ufeff"
# An edit leaves most lines and clauses as they were, so these are remembered. Length bounds the memory.
LONGEST_REMEMBERED = 400
MOST_REMEMBERED = 1024


def scan(text: str) -> list[Token]:
    tokens: list[Token] = []
    after_dot = False
    for line in _LINE.finditer(text, text.startswith(_BYTE_ORDER_MARK)):
        offset, stop = line.span()
        read = _remembered_line if stop - offset <= LONGEST_REMEMBERED else _scan_line
        found, after_dot = read(line[0], after_dot)
        tokens += [Token(kind, spelled, start + offset, end + offset) for kind, spelled, start, end in found]
    return tokens


def _scan_line(line: str, after_dot: bool) -> tuple[list[tuple[str, str, int, int]], bool]:
    """No token runs over a line's end, but a name may stand on the line after its dot."""
    found, position = [], 0
    while match := (after_dot and _NAME.match(line, position)) or _TOKEN.match(line, position):
        kind = match.lastgroup or ""
        start, position = match.span(kind)
        spelled = line[start:position]
        if kind == "STRAY" or (kind == "WORD" and spelled.isascii()):
            kind = _TYPES.get(spelled.lower(), kind)
        if kind != "COMMENT":
            after_dot = kind == "DOT"
        found.append((kind, spelled, start, position))
    return found, after_dot


_remembered_line = lru_cache(maxsize=MOST_REMEMBERED)(_scan_line)


def canonical(token: Token) -> str:
    """The one spelling of a keyword or an operator."""
    return CANONICAL.get(token.text.lower(), token.text.lower())
