"""The grammar, and the syntax tree that each of its rules builds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from ondac_tui.errors import OndacError
from ondac_tui.policy import literals
from ondac_tui.policy import syntax as s
from ondac_tui.policy.diagnostics import fault, quoted, suggest_or_list
from ondac_tui.policy.function import readable_type
from ondac_tui.policy.limits import MAX_ENUMERATED, MAX_NESTING
from ondac_tui.policy.scanner import canonical
from ondac_tui.policy.signature import parse_view_signature
from ondac_tui.policy.values import Address

if TYPE_CHECKING:
    from lark import Lark

# The terminals come from `scanner`, which the editor's highlighting and the formatter share.
# CLAUSE is the exception: it is a `Piece` that was read before.
GRAMMAR = """
?start: disjunction | disjunction (IMPLIES disjunction)+ -> logic
?disjunction: conjunction | conjunction (OR conjunction)+ -> logic
?conjunction: negation | negation (AND negation)+ -> logic
?negation: comparison | CLAUSE | NOT negation -> negate
?comparison: sum | sum (COMPARE | IN | NOT IN) sum -> compare
?sum: product | product ((ADD | CONCAT) product)+ -> chain
?product: term | term (MULTIPLY term)+ -> chain
term: term DOT NAME                         -> dot
    | term DOT NAME LPAR _items? RPAR       -> view_call
    | (RESOURCE | STATE) DOT NAME           -> attribute
    | ARGS DOT NAME                         -> argument
    | ENV DOT NAME                          -> env
    | USED DOT NAME                         -> used
    | SUBJECT                               -> subject
    | PARAMETER                             -> parameter
    | NUMBER UNIT?                          -> number
    | BOOL                                  -> boolean
    | STRING                                -> string
    | ADDRESS                               -> address
    | DATE LPAR _items? RPAR                -> date
    | HAS LPAR _items? RPAR                 -> has
    | SUBSET LPAR _items? RPAR              -> subset
    | CALL LPAR _items? RPAR                -> call
    | LBRACE (_items COMMA?)? RBRACE        -> set
    | LPAR start RPAR                       -> brackets
_items: start | _items COMMA start

%declare IMPLIES OR AND NOT COMPARE IN ADD CONCAT MULTIPLY DOT COMMA LPAR RPAR LBRACE RBRACE NAME CLAUSE
%declare SUBJECT RESOURCE STATE ARGS ENV USED PARAMETER NUMBER UNIT BOOL STRING ADDRESS DATE HAS SUBSET CALL
"""

ENV_NAMES = ("time", "block", "chain", "value")
TOO_DEEP = f"This rule nests deeper than the nesting limit of {MAX_NESTING}."
TOO_DEEP_HINT = "Flatten it: a chain such as `a or b or c` counts as one level."
_CALL_EXAMPLE = 'Write it like call($feed, "f(uint8)(bool)", 3).'

_Result = TypeVar("_Result")


class Piece(NamedTuple):
    """A node and its extent. Brackets widen the extent and leave the node alone."""

    node: s.Expr
    start: int
    end: int

    @property
    def type(self) -> str:
        return "CLAUSE"


# Tokens and pieces, as the rule lists them.
_Parts = Sequence[Any]


@cache
def lalr() -> Lark:
    """Built on first use, so that commands which read no rule do not pay for it."""
    from lark import Lark

    return Lark(GRAMMAR, parser="lalr", lexer="basic", transformer=cast(Any, _Builder()))


def _span(parts: _Parts) -> s.Span:
    return s.Span(parts[0].start, parts[-1].end)


def _piece(node: s.Expr) -> Piece:
    return Piece(node, *node.span)


def _nodes(parts: _Parts) -> tuple[s.Expr, ...]:
    return tuple(part.node for part in parts if isinstance(part, Piece))


def _at(span: s.Span, read: Callable[..., _Result], *texts: str) -> _Result:
    try:
        return read(*texts)
    except OndacError as error:
        raise fault(span, error.cause, error.remedy) from None


class _Builder:
    def logic(self, parts: _Parts) -> Piece:
        return _piece(s.Logic(cast(Any, canonical(parts[1])), _nodes(parts), span=_span(parts)))

    def negate(self, parts: _Parts) -> Piece:
        return _piece(s.Not(parts[1].node, span=_span(parts)))

    def compare(self, parts: _Parts) -> Piece:
        operator = cast(s.Comparator, " ".join(map(canonical, parts[1:-1])))
        return _piece(s.Compare(operator, parts[0].node, parts[-1].node, span=_span(parts)))

    def chain(self, parts: _Parts) -> Piece:
        operators = tuple(map(canonical, parts[1::2]))
        if "++" not in operators:
            return _piece(s.Arithmetic(cast(Any, operators), _nodes(parts), span=_span(parts)))
        if set(operators) != {"++"}:
            hint = "`++` joins strings; `+` and `-` work on numbers."
            raise fault(_span(parts), "`++` cannot be mixed with `+` or `-`.", hint)
        return _piece(s.Concat(_nodes(parts), span=_span(parts)))

    def dot(self, parts: _Parts) -> Piece:
        owner, name = parts[0].node, parts[2].text
        if not isinstance(owner, s.Argument):
            return _piece(s.Attribute(s.Scope.SUBJECT, name, owner, span=_span(parts)))
        if len(owner.path) > 2 * MAX_NESTING:
            raise fault(_span(parts), TOO_DEEP, TOO_DEEP_HINT)
        return _piece(s.Argument((*owner.path, name), span=_span(parts)))

    def view_call(self, parts: _Parts) -> Piece:
        return _piece(s.ViewCall(parts[0].node, parts[2].text, _nodes(parts[3:]), span=_span(parts)))

    def attribute(self, parts: _Parts) -> Piece:
        return _piece(s.Attribute(s.Scope(canonical(parts[0])), parts[2].text, span=_span(parts)))

    def argument(self, parts: _Parts) -> Piece:
        return _piece(s.Argument((parts[2].text,), span=_span(parts)))

    def env(self, parts: _Parts) -> Piece:
        name = parts[2].text
        if name not in ENV_NAMES:
            hint = suggest_or_list("time" if name in ("timestamp", "now") else name, ENV_NAMES, "")
            raise fault(parts[2].span, f"`env` has no {quoted(name)}.", hint)
        return _piece(s.Env(name, span=_span(parts)))

    def used(self, parts: _Parts) -> Piece:
        return _piece(s.Used(parts[2].text, span=_span(parts)))

    def subject(self, parts: _Parts) -> Piece:
        return _piece(s.Subject(span=_span(parts)))

    def parameter(self, parts: _Parts) -> Piece:
        return _piece(s.ParameterUse(parts[0].text[1:], span=_span(parts)))

    def number(self, parts: _Parts) -> Piece:
        words = [parts[0].text, *map(canonical, parts[1:])]
        value = _at(_span(parts), literals.parse_number, *words)
        return _piece(s.Constant(value, " ".join(words), span=_span(parts)))

    def boolean(self, parts: _Parts) -> Piece:
        return _piece(s.Constant(canonical(parts[0]) == "true", parts[0].text, span=_span(parts)))

    def string(self, parts: _Parts) -> Piece:
        span = _span(parts)
        value = _at(span, literals.clean_string, _at(span, literals.unquote, parts[0].text))
        return _piece(s.Constant(value, parts[0].text, span=span))

    def address(self, parts: _Parts) -> Piece:
        span = _span(parts)
        return _piece(s.Constant(_at(span, Address.parse, parts[0].text), parts[0].text, span=span))

    def date(self, parts: _Parts) -> Piece:
        match _nodes(parts):
            case [s.Constant(value=str(text), span=span)]:
                seconds = _at(span, literals.parse_date, text)
                return _piece(s.Constant(seconds, f'date("{text}")', span=_span(parts)))
        raise fault(_span(parts), "`date` takes one date in quotes.", 'Write it like date("2027-01-31").')

    def has(self, parts: _Parts) -> Piece:
        match _nodes(parts):
            case [s.Attribute() as attribute]:
                return _piece(s.Has(attribute, span=_span(parts)))
            case [s.Argument(path=[*path, name], span=span)] if path:
                owner = s.Argument(tuple(path), span=s.Span(span.start, span.end - len(name) - 1))
                attribute = s.Attribute(s.Scope.SUBJECT, name, owner, span=span)
                return _piece(s.Has(attribute, span=_span(parts)))
        raise fault(_span(parts), "`has` takes one attribute.", "Write it like has(subject.role).")

    def subset(self, parts: _Parts) -> Piece:
        match _nodes(parts):
            case [part, whole]:
                return _piece(s.Subset(part, whole, span=_span(parts)))
        raise fault(_span(parts), "`subset` takes two sets.", 'Write it like subset({"a"}, subject.teams).')

    def call(self, parts: _Parts) -> Piece:
        match _nodes(parts):
            case [contract, s.Constant(value=str(signature), span=span), *arguments]:
                name, types, result = _at(span, _view_signature, signature)
                if len(types) != len(arguments):
                    message = f"{quoted(name)} takes {len(types)} argument(s), and is given {len(arguments)}."
                    raise fault(_span(parts), message, "Give one for each type in the signature.")
                return _piece(
                    s.ViewCall(contract, name, tuple(arguments), types, result, True, span=_span(parts))
                )
        raise fault(_span(parts), "`call` takes an address, then a signature in quotes.", _CALL_EXAMPLE)

    def set(self, parts: _Parts) -> Piece:
        items = _nodes(parts)
        if len(items) > MAX_ENUMERATED:
            raise fault(
                _span(parts),
                f"This set has {len(items)} elements, over the limit of {MAX_ENUMERATED} for a literal.",
                "Keep them in a parameter or an attribute: `in` works on stored sets of any size.",
            )
        return _piece(s.SetLiteral(items, span=_span(parts)))

    def brackets(self, parts: _Parts) -> Piece:
        return Piece(parts[1].node, *_span(parts))


def _view_signature(text: str) -> tuple[str, tuple[str, ...], str]:
    function, results = parse_view_signature(text)
    if len(results) != 1:
        raise OndacError(f"The signature {quoted(text)} must name exactly one result.", _CALL_EXAMPLE)
    for each in (*function.inputs, *results):
        if readable_type(each.type) is None:
            raise OndacError(
                f"A view call cannot pass or return {quoted(each.canonical)}.",
                "It works with uintN, bytesN, bool, address and string.",
            )
    return function.name, tuple(each.type for each in function.inputs), results[0].type
