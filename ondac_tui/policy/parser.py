"""From rule text to an untyped syntax tree, within the language's limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, cast

from ondac_tui.policy import syntax as s
from ondac_tui.policy.diagnostics import MAX_DIAGNOSTICS, Diagnostic, RuleError, fault
from ondac_tui.policy.grammar import TOO_DEEP, TOO_DEEP_HINT, lalr
from ondac_tui.policy.limits import MAX_NESTING, MAX_RULE_BYTES
from ondac_tui.policy.scanner import CLOSING, OPENING, Token, scan
from ondac_tui.policy.syntax_errors import lexical_faults, unexpected

_END = Token("$END", "", 0, 0)
_UNREADABLE = ("STRAY", "OPEN_STRING")


class Parsed(NamedTuple):
    """The whole tree and no faults; or faults, and the clauses that could still be read."""

    trees: tuple[s.Expr, ...]
    diagnostics: tuple[Diagnostic, ...]


def parse(text: str) -> s.Expr:
    trees, diagnostics = parse_leniently(text)
    if diagnostics:
        raise RuleError(diagnostics, text)
    return trees[0]


def parse_leniently(text: str) -> Parsed:
    if len(text) > MAX_RULE_BYTES or len(text.encode(errors="replace")) > MAX_RULE_BYTES:
        fitting = len(text[:MAX_RULE_BYTES].encode(errors="replace")[:MAX_RULE_BYTES].decode(errors="ignore"))
        message = f"This rule is over the limit of 16 KiB ({MAX_RULE_BYTES} bytes) of text."
        hint = "Move long lists into set parameters or attributes."
        return Parsed((), (Diagnostic(s.Span(fitting, fitting + 1), message, hint),))
    return _parse(text)


def check_height(root: s.Expr) -> None:
    """Refuse a tree that is too high for the engine's stack, or for ours."""
    pending = [(root, 0)]
    while pending:
        node, height = pending.pop()
        below = s.children(node)
        plain_attribute = isinstance(node, s.Attribute) and not (below and s.children(below[0]))
        if below and not plain_attribute and not isinstance(node, s.Compare | s.Has):
            height += 1
        if height > MAX_NESTING:
            raise fault(node.span, TOO_DEEP, TOO_DEEP_HINT)
        pending += [(child, height) for child in below]


# One keystroke checks the same text against every function that the policy is bound to.
@lru_cache(maxsize=256)
def _parse(text: str) -> Parsed:
    scanned = scan(text)
    tokens = [token for token in scanned if token.type != "COMMENT"]
    faults = list(lexical_faults(scanned))
    if not tokens:
        hint = 'Write a condition, such as subject.role == "admin".'
        return Parsed((), (*faults, Diagnostic(s.Span(0, len(text)), "There is nothing to evaluate.", hint)))
    for token, depth in _with_depths(tokens):
        if depth > MAX_NESTING:
            return Parsed((), (Diagnostic(token.span, TOO_DEEP, TOO_DEEP_HINT),))
    if not any(token.type in _UNREADABLE for token in tokens):
        try:
            return Parsed((_tree(tokens, 0, len(tokens)),), tuple(faults))
        except RuleError as error:
            faults += error.diagnostics
    return _recover(tokens, faults)


def _recover(tokens: Sequence[Token], faults: list[Diagnostic]) -> Parsed:
    """Read each top-level clause by itself, so that one fault does not hide the next."""
    cuts = [
        index
        for index, (token, depth) in enumerate(_with_depths(tokens))
        if depth == 0 and token.type in ("AND", "OR", "IMPLIES")
    ]
    trees = []
    for before, end in zip([-1, *cuts], [*cuts, len(tokens)], strict=True):
        if len(faults) > MAX_DIAGNOSTICS:
            break
        if not any(token.type in _UNREADABLE for token in tokens[before + 1 : end]):
            try:
                trees.append(_tree(tokens, before + 1, end))
            except RuleError as error:
                faults += error.diagnostics
    return Parsed(tuple(trees), tuple(faults))


def _with_depths(tokens: Sequence[Token]) -> Iterator[tuple[Token, int]]:
    depth = 0
    for token in tokens:
        depth = max(0, depth + (token.type in OPENING) - (token.type in CLOSING))
        yield token, depth


def _tree(tokens: Sequence[Token], start: int, end: int) -> s.Expr:
    from lark import UnexpectedToken

    # Lark asks nothing of a token but its `type`.
    state = cast(Any, lalr().parse_interactive("").parser_state)
    position = start
    try:
        while position < end:
            state.feed_token(tokens[position])
            position += 1
        root: s.Expr = state.feed_token(_END, True).node
    except UnexpectedToken:
        raise RuleError([unexpected(tokens, start, position)]) from None
    # Every level takes at least one token.
    if end - start > MAX_NESTING:
        check_height(root)
    return root
