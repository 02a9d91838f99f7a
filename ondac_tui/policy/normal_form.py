"""A rule as the list of clauses that the engine tests.

Negations are pushed to the atoms, which Kleene's logic allows. A clause is a literal or an `or` of
literals. An `and` inside it is a Tseytin gate, evaluated on demand: distributing it would always
grow the program. Cheap clauses and literals come first.

Stored programs are checked against their text by compiling it again, so the order given here is
part of the program format and must not change within a program version.
"""

from dataclasses import dataclass, replace
from typing import Literal

from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import (
    Attribute,
    Comparator,
    Compare,
    Constant,
    Expr,
    Logic,
    Not,
    ParameterUse,
    Used,
    ViewCall,
    walk,
)
from ondac_tui.policy.values import Type

_OPPOSITES: dict[Comparator, Comparator] = {
    "==": "!=",
    "!=": "==",
    "<": ">=",
    ">=": "<",
    ">": "<=",
    "<=": ">",
    "in": "not in",
    "not in": "in",
}


@dataclass(frozen=True, slots=True)
class ProgramClause:
    kind: Literal["need", "rule", "charge"]
    # The request parameter or the meter; empty for a clause of the rule.
    name: str
    # The parameter, the clause, or the amount.
    expression: Expr


def normalise(rule: Expr) -> tuple[Expr, ...]:
    normal, _ = _normal(rule, negated=False)
    return normal.operands if isinstance(normal, Logic) and normal.operator == "and" else (normal,)


def program_clauses(bound: BoundRule) -> tuple[ProgramClause, ...]:
    """Every test of a binding's program, in order. A denial's clause number counts these."""
    needs = [
        ProgramClause("need", name, ParameterUse(name, type=parameter.type))
        for name, parameter in sorted(bound.schema.parameters.items())
        if parameter.from_request
    ]
    rule = [ProgramClause("rule", "", clause) for clause in normalise(bound.rule)]
    return (*needs, *rule, *(ProgramClause("charge", meter, amount) for meter, amount in bound.charges))


def _normal(node: Expr, *, negated: bool) -> tuple[Expr, int]:
    """The normal form and its cost."""
    while isinstance(node, Not):
        node, negated = node.operand, not negated
    if not isinstance(node, Logic):
        return _negation(node) if negated else node, _cost(node)
    operator = _operator(node, negated=negated)
    parts = sorted(_parts(node, negated=negated), key=lambda part: part[1])
    normal = Logic(operator, tuple(part for part, _ in parts), span=node.span, type=Type.BOOL)
    return normal, sum(cost for _, cost in parts)


def _operator(node: Logic, *, negated: bool) -> Literal["and", "or"]:
    return "and" if (node.operator == "and") != negated else "or"


def _parts(node: Logic, *, negated: bool) -> list[tuple[Expr, int]]:
    """The normal operands, with those of the same operator merged in."""
    parts = []
    for position, operand in enumerate(node.operands, 1):
        flipped = negated != (node.operator == "implies" and position < len(node.operands))
        while isinstance(operand, Not):
            operand, flipped = operand.operand, not flipped
        if isinstance(operand, Logic) and _operator(operand, negated=flipped) == _operator(
            node, negated=negated
        ):
            parts += _parts(operand, negated=flipped)
        else:
            parts.append(_normal(operand, negated=flipped))
    return parts


def _negation(atom: Expr) -> Expr:
    if isinstance(atom, Compare):
        return replace(atom, operator=_OPPOSITES[atom.operator])
    if isinstance(atom, Constant):
        return Constant(not atom.value, span=atom.span, type=Type.BOOL)
    return Not(atom, span=atom.span, type=Type.BOOL)


def _cost(atom: Expr) -> int:
    """In cold accesses, which are nearly the whole bill: a view call has an account and a slot."""
    return sum(
        2
        if isinstance(node, ViewCall)
        else isinstance(node, Attribute | Used)
        or (isinstance(node, ParameterUse) and node.type is not None and node.type.is_set)
        for node in walk(atom)
    )
