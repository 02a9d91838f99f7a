"""What a guard adds to the gas of a permitted call, worked out with no node.

Cold accesses are counted exactly. The figures for instructions are read off traces of the engine, and
`tests/contracts/test_gas.py` holds them to within a tenth of real receipts.
"""

from __future__ import annotations

from ondac_tui.policy.compiler import program_size
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.normal_form import program_clauses
from ondac_tui.policy.request import Request, World
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import (
    Argument,
    Arithmetic,
    Attribute,
    Compare,
    Concat,
    Constant,
    Expr,
    Has,
    Logic,
    ParameterUse,
    Scope,
    SetLiteral,
    Subset,
    Used,
    ViewCall,
    children,
)
from ondac_tui.policy.values import Type

_COLD_SLOT = 2_100
_COLD_ACCOUNT = 2_600
# The context's and the engine's accounts, the binding's slot, and the code between them.
_BASE = 9_750
_GATEWAY = 7_650
_REGISTRY = 7_950

_TERM = 280
_CONSTANT = 130
_INSTRUCTION = 280
_STRING = 1_400
_READ = 750
_RESOURCE = 500
_REQUEST_PARAMETER = 1_100
# What the called function does is unknown. Most read one slot.
_VIEW_CALL = 1_500 + _COLD_SLOT
_CHARGE = 4_700
_FIRST_CHARGE = 17_100


def estimate_gas(bound: BoundRule, request: Request, world: World, *, gateway: bool, ethr: bool) -> int:
    """For this request's way through the rule. Every clause counts, as it does when the call is permitted."""
    size = program_size(bound)
    storage = 0 if size <= 30 else _COLD_SLOT if size <= 62 else _COLD_ACCOUNT + 200 + size // 2
    walk = _Walk(Evaluator(bound, request, world))
    gas = _BASE + storage + gateway * _GATEWAY + ethr * _REGISTRY + len(request.data) * (25 if gateway else 1)
    for clause in program_clauses(bound):
        gas += _TERM + walk.gas(clause.expression)
        if clause.kind == "charge":
            unused = world.used(clause.name, request.subject) == 0
            gas += _CHARGE + walk.cold(("meter", clause.name)) + unused * _FIRST_CHARGE
    return gas


class _Walk:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._is_stored = evaluator.bound.schema.is_stored
        self._warm: set[object] = set()

    def cold(self, place: object, price: int = _COLD_SLOT) -> int:
        if place in self._warm:
            return 0
        self._warm.add(place)
        return price

    def gas(self, node: Expr) -> int:
        if isinstance(node, Logic):
            return self._until_settled(node)
        if isinstance(node, SetLiteral) and all(isinstance(item, Constant) for item in node.items):
            return _INSTRUCTION + 50 * len(node.items)
        if isinstance(node, Attribute | ViewCall) and node in self._warm:
            return 2 * _INSTRUCTION
        return self._own(node) + sum(map(self.gas, children(node)))

    def _until_settled(self, node: Logic) -> int:
        gas = _INSTRUCTION
        for operand in node.operands:
            gas += _TERM + 130 + self.gas(operand)
            if (self._evaluator.value(operand) is True) == (node.operator == "or"):
                break
        return gas

    def _own(self, node: Expr) -> int:
        text = _STRING if node.type is Type.STRING else 0
        match node:
            case Constant():
                return _CONSTANT
            case ParameterUse() if self._evaluator.bound.schema.parameters[node.name].from_request:
                return _REQUEST_PARAMETER + text
            case ParameterUse():
                return _CONSTANT
            case Argument():
                return 380 + text
            case Attribute():
                resource = _RESOURCE + self._resource() if node.scope is Scope.RESOURCE else 0
                is_set = node.type is not None and node.type.is_set
                return resource + (_INSTRUCTION if is_set else _READ - _INSTRUCTION + self.cold(node))
            case Has() if node.attribute.type is not None and node.attribute.type.is_set:
                return _READ + self.cold(node)
            case Used():
                return _READ + 2 * _INSTRUCTION + self.cold(("meter", node.meter))
            case ViewCall():
                self._warm.add(node)
                return _VIEW_CALL + self.cold(("account", node.contract), _COLD_ACCOUNT)
            case Compare(operator="in" | "not in") if self._is_stored(node.right):
                return _READ + self.cold((node.left, node.right))
            case Subset():
                return self._enumeration(node.part, node.whole)
            case Compare() if node.left.type is not None and node.left.type.is_set:
                return self._enumeration(node.left, None) + self._enumeration(node.right, None)
            case Compare(operator="==") if isinstance(node.right, Constant):
                return 0
            case Compare():
                return _INSTRUCTION if node.operator in ("==", "<=", ">=") else _INSTRUCTION + 150
            case Arithmetic() | Concat():
                return (len(node.operands) - 1) * (_INSTRUCTION + 100 + text)
            case _:
                return _INSTRUCTION

    def _resource(self) -> int:
        argument = self._evaluator.bound.resource
        return self.cold("resource", 0 if argument is None else self._own(argument) * 2)

    def _enumeration(self, part: Expr, whole: Expr | None) -> int:
        elements = self._evaluator.value(part)
        size = len(elements) if isinstance(elements, frozenset) else 0
        reads = (size + 1) * self._is_stored(part) + size * (whole is not None and self._is_stored(whole))
        return 2 * _INSTRUCTION + size * _INSTRUCTION + reads * (_READ - _INSTRUCTION + _COLD_SLOT)
