"""What remains of a rule once the subject and the stored attributes are known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ondac_tui.policy import syntax as s
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.formatter import show
from ondac_tui.policy.literals import Like, guess_like, show_value
from ondac_tui.policy.quantities import likes
from ondac_tui.policy.request import Request, World
from ondac_tui.policy.values import Address, Type

PASSES, FAILS = s.Constant(True, type=Type.BOOL), s.Constant(False, type=Type.BOOL)
# Only `and`, `or` and `not` outlive an undefined operand, so one undefined bool is all that is needed.
_UNDEFINED = s.Compare("==", s.Arithmetic(("/",), (s.Constant(0), s.Constant(0))), s.Constant(0))
_SHOWN_ELEMENTS = 6


@dataclass(frozen=True, slots=True)
class Residual:
    """Subjects with equal residuals get equal decisions, unless the residual tells subjects apart."""

    condition: s.Expr
    # The charges that are still open; one that is undefined makes the condition fail.
    charges: tuple[s.Expr, ...] = ()

    @property
    def names_subject(self) -> bool:
        roots = (self.condition, *self.charges)
        return any(isinstance(node, s.Subject) for root in roots for node in s.walk(root))


class Specialiser:
    """Puts in what `world` stores. Arguments, request parameters, `env`, meters and view calls stay open."""

    def __init__(self, side: Side, world: World) -> None:
        self._side, self._world = side, world
        self._open: set[int] = set()
        for node in reversed(list(side.nodes())):
            if self._is_input(node) or any(id(child) in self._open for child in s.children(node)):
                self._open.add(id(node))

    def _is_input(self, node: s.Expr) -> bool:
        bound = self._side.bound
        if isinstance(node, s.ParameterUse):
            return bound.schema.parameters[node.name].from_request
        if isinstance(node, s.Attribute):
            return node.scope is s.Scope.RESOURCE and bound.resource is not None
        return isinstance(node, s.Argument | s.Env | s.Used | s.ViewCall)

    def residual(self, subject: Address) -> Residual:
        bound = self._side.bound
        known = Evaluator(bound, Request(subject, self._side.target, b""), self._world)
        condition = self._condition(bound.rule, known, undefined=FAILS)
        charges = [self._term(amount, known) for _, amount in bound.charges]
        if condition == FAILS or None in charges:
            return Residual(FAILS)
        return Residual(condition, tuple(filter(None, charges)))

    def obstacle(self, subject: Address) -> s.Expr | None:
        """The first of the rule's clauses that fails for this subject, whatever it asks."""
        bound = self._side.bound
        known = Evaluator(bound, Request(subject, self._side.target, b""), self._world)
        is_list = isinstance(bound.rule, s.Logic) and bound.rule.operator == "and"
        clauses = s.children(bound.rule) if is_list else (bound.rule,)
        return next((each for each in clauses if self._condition(each, known, FAILS) == FAILS), None)

    def _condition(self, node: s.Expr, known: Evaluator, undefined: s.Expr) -> s.Expr:
        """Only true permits, so outside other terms `undefined` is whichever constant does not help."""
        if isinstance(node, s.Not):
            return _negated(self._condition(node.operand, known, _negated(undefined)))
        if isinstance(node, s.Logic):
            return self._logic(node, known, undefined)
        term = self._term(node, known)
        if isinstance(term, s.Compare) and isinstance(term.right, s.SetLiteral) and not term.right.items:
            hopeless = {"in": FAILS, "not in": PASSES}.get(term.operator)
            return undefined if hopeless == undefined else term
        return undefined if term is None else term

    def _logic(self, node: s.Logic, known: Evaluator, undefined: s.Expr) -> s.Expr:
        decisive = FAILS if node.operator == "and" else PASSES
        parts: dict[s.Expr, None] = {}
        for position, operand in enumerate(node.operands, 1):
            is_premise = node.operator == "implies" and position < len(node.operands)
            part = self._condition(s.Not(operand) if is_premise else operand, known, undefined)
            if part == decisive:
                return decisive
            if not isinstance(part, s.Constant):
                parts[part] = None
        if len(parts) < 2:
            return next(iter(parts), _negated(decisive))
        return s.Logic("and" if node.operator == "and" else "or", tuple(parts), type=Type.BOOL)

    def _term(self, node: s.Expr, known: Evaluator) -> s.Expr | None:
        if id(node) not in self._open:
            return _settled(node, known)
        if isinstance(node, s.Not | s.Logic):
            return self._condition(node, known, _UNDEFINED)
        parts = []
        for child in s.children(node):
            if (part := self._term(child, known)) is None:
                return None
            parts.append(part)
        return _rebuilt(node, parts)


def _negated(node: s.Expr) -> s.Expr:
    if isinstance(node, s.Constant):
        return FAILS if node.value else PASSES
    if node == _UNDEFINED:
        return node
    return node.operand if isinstance(node, s.Not) else s.Not(node, type=Type.BOOL)


def _settled(node: s.Expr, known: Evaluator) -> s.Expr | None:
    if isinstance(node, s.Constant | s.Subject):
        return node
    value = known.value(node)
    if not isinstance(value, frozenset):
        return None if value is None else s.Constant(value, type=node.type)
    is_for_everyone = isinstance(node, s.ParameterUse) or (
        isinstance(node, s.Attribute) and node.scope is s.Scope.STATE
    )
    if is_for_everyone and len(value) > _SHOWN_ELEMENTS:
        return node
    element = node.type.element if node.type else None
    return s.SetLiteral(tuple(s.Constant(each, type=element) for each in sorted(value)), type=node.type)


def _rebuilt(node: s.Expr, parts: list[s.Expr]) -> s.Expr:
    match node:
        case s.SetLiteral():
            return replace(node, items=tuple(parts))
        case s.Attribute() if parts:
            return replace(node, owner=parts[0])
        case s.ViewCall():
            return replace(node, contract=parts[0], arguments=tuple(parts[1:]))
        case s.Has() if isinstance(parts[0], s.Attribute):
            return replace(node, attribute=parts[0])
        case s.Subset():
            return replace(node, part=parts[0], whole=parts[1])
        case s.Compare():
            return replace(node, left=parts[0], right=parts[1])
        case s.Arithmetic() | s.Concat():
            return replace(node, operands=tuple(parts))
    return node


def show_condition(condition: s.Expr, names: Mapping[Address, str]) -> str:
    """For people, as in `amount <= 10 ether`: not a rule that would parse."""
    units = likes(condition)
    peers: dict[int, Like | None] = {}
    for node in s.walk(condition):
        if isinstance(node, s.Compare):
            like = next((units[each] for each in s.walk(node) if each in units), None)
            peers.update((id(each), like) for each in (node.left, node.right))

    def substitute(node: s.Expr) -> str | None:
        if isinstance(node, s.Argument):
            return ".".join(node.path)
        if isinstance(node, s.Constant) and not (node.type is Type.UINT and node.spelling):
            guess = guess_like(node.value) if isinstance(node.value, int) else None
            return show_value(node.value, names, peers.get(id(node)) or guess)
        return "undefined" if node == _UNDEFINED else None

    return show(condition, substitute)
