"""What each stretch of a rule's text is, for an editor to colour. Works on any text."""

from __future__ import annotations

from itertools import zip_longest
from typing import Literal

from ondac_tui.policy.scanner import FUNCTIONS, ROOTS, Token, scan
from ondac_tui.policy.syntax import Span

Kind = Literal[
    "keyword",
    "operator",
    "bracket",
    "root",
    "name",
    "function",
    "parameter",
    "number",
    "string",
    "address",
    "constant",
    "comment",
    "error",
]

_KINDS: dict[str, Kind] = {
    **{root.upper(): "root" for root in ROOTS},
    **{function.upper(): "function" for function in FUNCTIONS},
    "LPAR": "bracket", "RPAR": "bracket", "LBRACE": "bracket", "RBRACE": "bracket",
    "NAME": "name", "PARAMETER": "parameter", "NUMBER": "number", "UNIT": "number",
    "STRING": "string", "OPEN_STRING": "string", "ADDRESS": "address", "BOOL": "constant",
    "COMMENT": "comment", "STRAY": "error",
    # A word that is still being typed is not an error yet.
    "WORD": "name",
}  # fmt: skip


def tokens(text: str) -> list[tuple[Span, Kind]]:
    """In order, without overlaps. Only white space lies between them."""
    scanned = scan(text)
    return [(token.span, _kind(token, after)) for token, after in zip_longest(scanned, scanned[1:])]


def _kind(token: Token, after: Token | None) -> Kind:
    if token.type == "NAME" and after and after.type == "LPAR":
        return "function"
    return _KINDS.get(token.type) or ("keyword" if token.text.isalpha() else "operator")
