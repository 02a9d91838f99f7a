"""A decision clause by clause, with the values put in, for the preview and the audit trail."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ondac_tui.policy import syntax as s
from ondac_tui.policy.decision import can_charge, missing_parameters
from ondac_tui.policy.evaluator import Evaluator, arithmetic_step
from ondac_tui.policy.formatter import show
from ondac_tui.policy.limits import MAX_ENUMERATED, MAX_UINT
from ondac_tui.policy.literals import NO_NAMES, Like, guess_like, show_value
from ondac_tui.policy.quantities import likes
from ondac_tui.policy.request import Request, World
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.values import Address, Value
from ondac_tui.printable import printable

_OPERATIONS = (s.Compare, s.Logic, s.Not, s.Arithmetic, s.Concat, s.SetLiteral, s.Subset)
_MOST_ELEMENTS = 8
_LONGEST_STRING = 80


@dataclass(frozen=True, slots=True)
class ClauseResult:
    """Every text is safe for a terminal."""

    text: str
    # NOWHERE for what is not in the rule's text: a missing parameter, or a charge.
    span: s.Span
    # None is undefined.
    truth: bool | None
    # The clause with its values put in; empty if that would add nothing.
    values: str = ""
    # Why it is undefined, or why it denies although it is no condition.
    why: str = ""
    # The operands of an `or`, an `implies`, or an `and` within them.
    parts: tuple[ClauseResult, ...] = ()


def explain(
    bound: BoundRule, request: Request, world: World, names: Mapping[Address, str] = NO_NAMES
) -> list[ClauseResult]:
    """Missing request parameters, the rule's clauses as written, then the charges. A permit has all true."""
    evaluator = Evaluator(bound, request, world)
    explainer = _Explainer(evaluator, names)
    missing = [
        ClauseResult(printable(f"${name}"), s.NOWHERE, False, why=explainer.why(s.ParameterUse(name)))
        for name in missing_parameters(evaluator)
    ]
    clauses = [explainer.clause(node) for node in _conjuncts(bound.rule)]
    return missing + clauses + [explainer.charge(meter, term) for meter, term in bound.charges]


def _conjuncts(node: s.Expr) -> Iterator[s.Expr]:
    if isinstance(node, s.Logic) and node.operator == "and":
        for operand in node.operands:
            yield from _conjuncts(operand)
    else:
        yield node


class _Explainer:
    def __init__(self, evaluator: Evaluator, names: Mapping[Address, str]) -> None:
        self._evaluator = evaluator
        self._value = evaluator.value
        self._names = names
        self._likes = likes(evaluator.bound.rule, evaluator.value)

    def clause(self, node: s.Expr) -> ClauseResult:
        value = self._value(node)
        truth = None if value is None else bool(value)
        why = self.why(node) if value is None else ""
        if isinstance(node, s.Logic):
            parts = tuple([self.clause(operand) for operand in node.operands])
            text = f" {node.operator} ".join(f"({part.text})" if part.parts else part.text for part in parts)
            return ClauseResult(text, node.span, truth, "", why, parts)
        text = printable(show(node))
        values = printable(show(node, self._substitute)) if isinstance(node, _OPERATIONS) else ""
        return ClauseResult(text, node.span, truth, "" if values == text else values, why)

    def charge(self, meter: str, term: s.Expr) -> ClauseResult:
        text, amount = printable(f"charge {show(term)} to {meter}"), self._value(term)
        if amount is None:
            return ClauseResult(text, s.NOWHERE, None, why=self.why(term))
        values = self._show(amount, self._likes.get(term) or self._likes.get(s.Used(meter, type=term.type)))
        if can_charge(self._evaluator, meter, term):
            return ClauseResult(text, s.NOWHERE, True, "" if isinstance(term, s.Constant) else values)
        if self._value(s.Used(meter)) is None:
            return ClauseResult(text, s.NOWHERE, None, values, self.why(s.Used(meter)))
        return ClauseResult(text, s.NOWHERE, False, values, "a meter cannot count that high")

    def why(self, node: s.Expr) -> str:
        """The first cause of an undefined term."""
        while True:
            # `has` is undefined only through the attribute's owner.
            attribute = node.attribute if isinstance(node, s.Has) else node
            below = s.children(attribute)
            resource = self._evaluator.bound.resource
            if isinstance(attribute, s.Attribute) and attribute.scope is s.Scope.RESOURCE and resource:
                below = (resource,)
            undefined = next((child for child in below if self._value(child) is None), None)
            if undefined is None:
                return printable(self._own_cause(node))
            node = undefined

    def _own_cause(self, node: s.Expr) -> str:
        match node:
            case s.Attribute(scope=s.Scope.STATE):
                return f"{show(node)} is not set, and has no default"
            case s.Attribute():
                entity = self._evaluator.entity(node)
                assert entity is not None
                kind = "resource " if node.scope is s.Scope.RESOURCE else ""
                return f"{kind}{self._show(entity, None)} has no {node.name}"
            case s.Argument() if self._evaluator.bound.schema.function is None:
                return f"{show(node)} has no value until the policy is bound to a function"
            case s.Argument():
                return f"the call data is cut short or malformed at {show(node)}"
            case s.ParameterUse():
                return f"the request must carry ${node.name} ({self._parameter_type(node.name)})"
            case s.Arithmetic():
                return self._arithmetic_cause(node)
            case s.ViewCall():
                return self._view_cause(node)
            case s.Compare() | s.Subset():
                return f"a set here has more than {MAX_ENUMERATED} elements"
        return f"{show(node)} is not known"

    def _parameter_type(self, name: str) -> str:
        kind = self._evaluator.bound.schema.parameters[name].type
        return f"{kind}, at most {MAX_ENUMERATED} elements" if kind.is_set else kind

    def _arithmetic_cause(self, node: s.Arithmetic) -> str:
        total = self._value(node.operands[0])
        for symbol, operand in zip(node.operators, map(self._value, node.operands[1:]), strict=True):
            assert isinstance(total, int)
            assert isinstance(operand, int)
            total = arithmetic_step(symbol, total, operand)
            if total is None:
                break
        fault = {"-": "goes below zero", "/": "divides by zero", "%": "divides by zero"}
        return f"{show(node)} {fault.get(symbol, 'overflows')}"

    def _view_cause(self, node: s.ViewCall) -> str:
        contract, data = self._value(node.contract), self._evaluator.view_data(node)
        if data is None:
            return f"an argument does not fit {node.name}({','.join(node.argument_types)})"
        assert isinstance(contract, Address)
        call = f"{self._show(contract, None)}.{node.name}"
        if self._evaluator.reply(contract, data) is None:
            return f"the call to {call} gave no answer"
        return f"{call} did not return a valid {node.result_type}"

    def _substitute(self, node: s.Expr) -> str | None:
        if isinstance(node, _OPERATIONS):
            return None
        if isinstance(node, s.Constant):
            return self._show(node.value, None) if isinstance(node.value, Address) else None
        value = self._value(node)
        return "undefined" if value is None else self._show(value, self._likes.get(node))

    def _show(self, value: Value, like: Like | None) -> str:
        if isinstance(value, frozenset):
            if len(value) > _MOST_ELEMENTS:
                return f"{{{len(value):,} elements}}"
            return "{" + ", ".join(self._show(item, like) for item in sorted(value)) + "}"
        if isinstance(value, Address) and value not in self._names:
            return value.short
        if value == MAX_UINT:
            return "2^256-1"
        if isinstance(value, str) and len(value) > _LONGEST_STRING:
            return show_value(value[:_LONGEST_STRING]) + "…"
        return show_value(value, self._names, like or (guess_like(value) if isinstance(value, int) else None))
