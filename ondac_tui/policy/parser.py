"""From rule text to an untyped syntax tree, within the language's limits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ondac_tui.policy import syntax as s
from ondac_tui.policy.diagnostics import MAX_DIAGNOSTICS, Diagnostic, RuleError, fault
from ondac_tui.policy.grammar import TOO_DEEP, TOO_DEEP_HINT, Piece, lalr
from ondac_tui.policy.limits import MAX_NESTING, MAX_RULE_BYTES
from ondac_tui.policy.scanner import CLOSING, LONGEST_REMEMBERED, MOST_REMEMBERED, OPENING, Token, scan
from ondac_tui.policy.syntax_errors import lexical_faults, unexpected

_END = Token("$END", "", 0, 0)
_UNREADABLE = ("STRAY", "OPEN_STRING")
_CONNECTIVES = ("AND", "OR", "IMPLIES")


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
@lru_cache(maxsize=16)
def _parse(text: str) -> Parsed:
    scanned = scan(text)
    tokens = [token for token in scanned if token.type != "COMMENT"]
    faults = list(lexical_faults(scanned))
    if not tokens:
        hint = 'Write a condition, such as subject.role == "admin".'
        return Parsed((), (*faults, Diagnostic(s.Span(0, len(text)), "There is nothing to evaluate.", hint)))
    try:
        cuts = _cuts(tokens)
    except RuleError as error:
        return Parsed((), error.diagnostics)
    # Each top-level clause is read by itself, so that one fault does not hide the next.
    bounds = list(zip([0, *(cut + 1 for cut in cuts)], [*cuts, len(tokens)], strict=True))
    clauses = []
    for start, end in bounds:
        if len(faults) > MAX_DIAGNOSTICS:
            break
        try:
            if clause := _clause(text, tokens, start, end):
                clauses.append(clause)
        except RuleError as error:
            faults += error.diagnostics
    if len(clauses) == len(bounds):
        try:
            root = _joined(clauses, [tokens[cut] for cut in cuts])
            # Every level takes at least one token, and each connective adds at most one level.
            if max(end - start for start, end in bounds) + len(_CONNECTIVES) > MAX_NESTING:
                check_height(root)
            return Parsed((root,), tuple(faults))
        except RuleError as error:
            return Parsed((), (*faults, *error.diagnostics))
    return Parsed(tuple(clause.node for clause in clauses), tuple(faults))


def _cuts(tokens: Sequence[Token]) -> list[int]:
    """Where the connectives outside all brackets are."""
    cuts, depth = [], 0
    for index, token in enumerate(tokens):
        if token.type in OPENING:
            depth += 1
            if depth > MAX_NESTING:
                raise fault(token.span, TOO_DEEP, TOO_DEEP_HINT)
        elif token.type in CLOSING:
            depth = max(0, depth - 1)
        elif depth == 0 and token.type in _CONNECTIVES:
            cuts.append(index)
    return cuts


def _clause(text: str, tokens: Sequence[Token], start: int, end: int) -> Piece | None:
    """None if it holds a token that `lexical_faults` has spoken for."""
    if start < end:
        first, last = tokens[start].start, tokens[end - 1].end
        # A stray byte-order mark would pass at the start of a text of its own.
        is_plain = last - first <= LONGEST_REMEMBERED and tokens[start].type != "STRAY"
        if is_plain and (known := _placed_clause(text[first:last], first)):
            return known
    # A fault is worded in its place, where the tokens on either side are known.
    return _read(tokens, start, end)


# The clauses before an edit do not even move.
@lru_cache(maxsize=64)
def _placed_clause(text: str, start: int) -> Piece | None:
    known = _remembered_clause(text)
    return Piece(s.moved(known.node, start), start, start + len(text)) if known else None


@lru_cache(maxsize=MOST_REMEMBERED)
def _remembered_clause(text: str) -> Piece | None:
    tokens = [token for token in scan(text) if token.type != "COMMENT"]
    try:
        return _read(tokens, 0, len(tokens))
    except RuleError:
        return None


def _read(tokens: Sequence[Token], start: int, end: int) -> Piece | None:
    from lark import UnexpectedToken

    if any(token.type in _UNREADABLE for token in tokens[start:end]):
        return None
    state, position = _parser_state(), start
    try:
        while position < end:
            state.feed_token(tokens[position])
            position += 1
        clause: Piece = state.feed_token(_END, True)
    except UnexpectedToken:
        raise RuleError([unexpected(tokens, start, position)]) from None
    if end - start > MAX_NESTING:
        check_height(clause.node)
    return clause


def _joined(clauses: Sequence[Piece], connectives: Sequence[Token]) -> s.Expr:
    state = _parser_state()
    for clause, after in zip(clauses, (*connectives, _END), strict=True):
        state.feed_token(clause)
        whole: Piece = state.feed_token(after, after is _END)
    return whole.node


def _parser_state() -> Any:
    # Lark asks nothing of a token but its `type`.
    return lalr().parse_interactive("").parser_state
