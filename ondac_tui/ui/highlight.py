"""A rule's text in the theme's syntax colours."""

from __future__ import annotations

from functools import lru_cache

from textual.content import Content, Span

from ondac_tui.policy.highlighting import tokens
from ondac_tui.printable import printable

TOKEN_STYLES = {
    "keyword": "$syntax-keyword",
    "constant": "$syntax-number",
    "operator": "$syntax-operator",
    "root": "$syntax-scope",
    "function": "$syntax-function",
    "parameter": "$syntax-parameter",
    "number": "$syntax-number",
    "address": "$syntax-number",
    "string": "$syntax-string",
    "comment": "italic $syntax-comment",
}


@lru_cache(maxsize=1024)
def highlighted(rule: str) -> Content:
    shown = printable(rule, keep_lines=True)
    return Content(
        shown, [Span(*span, TOKEN_STYLES[kind]) for span, kind in tokens(shown) if kind in TOKEN_STYLES]
    )
