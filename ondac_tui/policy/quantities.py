"""Works out which of a rule's numbers are ether and which are times, from what they are compared with."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ondac_tui.policy import syntax as s
from ondac_tui.policy.literals import Like, guess_like, like_of
from ondac_tui.policy.values import Type, Value

_ENV_LIKES: dict[str, Like] = {"time": "time", "value": "ether"}


def likes(rule: s.Expr, value_of: Callable[[s.Expr], Value | None] | None = None) -> dict[s.Expr, Like]:
    """How to show each term that has a unit. With `value_of`, large round values count as ether."""
    groups = [
        [*_addends(node.left), *_addends(node.right)]
        for node in s.walk(rule)
        if isinstance(node, s.Compare) and node.left.type is Type.UINT
    ]
    found: dict[s.Expr, Like] = {}
    for terms in groups:
        seen = {_stated(term) for term in terms}
        if seen == {None} and value_of:
            values = [value_of(term) for term in terms]
            seen = {guess_like(value) for value in values if isinstance(value, int)}
        # `show_value` tells a moment from a duration by its size.
        like: Like | None = "time" if seen & {"time", "duration"} else "ether" if "ether" in seen else None
        if like:
            found.update((term, like) for term in terms if not isinstance(term, s.Constant | s.Arithmetic))
    return found


def parameter_likes(rule: s.Expr) -> dict[str, Like]:
    return {term.name: like for term, like in likes(rule).items() if isinstance(term, s.ParameterUse)}


def _addends(node: s.Expr) -> Iterator[s.Expr]:
    """The terms that must share a unit. Factors need not."""
    if isinstance(node, s.SetLiteral) or (isinstance(node, s.Arithmetic) and node.operators[0] in "+-"):
        for child in s.children(node):
            yield from _addends(child)
    else:
        yield node


def _stated(term: s.Expr) -> Like | None:
    if isinstance(term, s.Constant):
        return like_of(term.spelling) if term.type is Type.UINT else None
    return _ENV_LIKES.get(term.name) if isinstance(term, s.Env) else None
