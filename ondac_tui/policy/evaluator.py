"""The reference meaning of a checked rule. None is undefined. The engine must agree on every input."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from ondac_tui.policy import syntax as s
from ondac_tui.policy.calldata import encode_view_call, read_argument, read_reply
from ondac_tui.policy.limits import MAX_ENUMERATED, MAX_UINT
from ondac_tui.policy.request import Request, World
from ondac_tui.policy.request_codec import usable_parameter
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.values import Address, ResourceId, Value, bytes_string, resource_id, string_bytes

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda element, collection: element in collection,
    "not in": lambda element, collection: element not in collection,
}


def evaluate(expr: s.Expr, bound: BoundRule, request: Request, world: World) -> Value | None:
    return Evaluator(bound, request, world).value(expr)


def too_large(value: Value | None) -> bool:
    """Whether this is a set that the engine would refuse to go through."""
    return isinstance(value, frozenset) and len(value) > MAX_ENUMERATED


def arithmetic_step(symbol: str, left: int, right: int) -> int | None:
    if right == 0 and symbol in "/%":
        return None
    result: int = _OPERATORS[symbol](left, right)
    return result if 0 <= result <= MAX_UINT else None


class Evaluator:
    """Evaluates the terms of one rule for one request, each node and each view call at most once."""

    def __init__(self, bound: BoundRule, request: Request, world: World) -> None:
        self.bound = bound
        self.request = request
        self.world = world
        # By identity, since hashing a node walks its whole tree. Holding the node keeps its id unique.
        self._known: dict[int, tuple[s.Expr, Value | None]] = {}
        self._replies: dict[tuple[Address, bytes], bytes | None] = {}

    def value(self, node: s.Expr) -> Value | None:
        known = self._known.get(id(node))
        if known is None:
            known = self._known[id(node)] = (node, self._compute(node))
        return known[1]

    def parameter(self, name: str) -> Value | None:
        declared = self.bound.schema.parameters[name]
        if declared.from_request:
            return usable_parameter(self.request.parameters.get(name), declared.type)
        return declared.value

    def entity(self, node: s.Attribute) -> ResourceId | None:
        """Whose attribute this is, outside the state scope; None if that is undefined."""
        source = node.owner or self.bound.resource
        if source is None:
            return self.request.target
        found = self.value(source)
        assert not isinstance(found, frozenset)
        return None if found is None else resource_id(found)

    def view_data(self, node: s.ViewCall) -> bytes | None:
        arguments = self._all(node.arguments)
        return None if arguments is None else encode_view_call(node.name, node.argument_types, arguments)

    def reply(self, contract: Address, data: bytes) -> bytes | None:
        if (contract, data) not in self._replies:
            self._replies[contract, data] = self.world.view(contract, data)
        return self._replies[contract, data]

    def _all(self, nodes: tuple[s.Expr, ...]) -> list[Any] | None:
        values = []
        for node in nodes:
            value = self.value(node)
            if value is None:
                return None
            values.append(value)
        return values

    def _compute(self, node: s.Expr) -> Value | None:
        match node:
            case s.Constant():
                return node.value
            case s.Compare():
                return self._compare(node)
            case s.Attribute():
                return self._attribute(node, presence=False)
            case s.Subject():
                return self.request.subject
            case s.Argument():
                function = self.bound.schema.function
                location = function.locate(node.path) if function else None
                return read_argument(self.request.data, location) if location else None
            case s.ParameterUse():
                return self.parameter(node.name)
            case s.Logic():
                return self._logic(node)
            case s.Not():
                operand = self.value(node.operand)
                return None if operand is None else not operand
            case s.Env():
                return self.request.value if node.name == "value" else self.world.env(node.name)
            case s.Used():
                return self.world.used(node.meter, self.request.subject)
            case s.Has():
                return self._attribute(node.attribute, presence=True)
            case s.Arithmetic():
                return self._arithmetic(node)
            case s.SetLiteral():
                items = self._all(node.items)
                return None if items is None else frozenset(items)
            case s.Subset():
                sets = self._all((node.part, node.whole))
                return None if sets is None or too_large(sets[0]) else bool(sets[0] <= sets[1])
            case s.Concat():
                # By bytes: two halves of a character may meet.
                parts = self._all(node.operands)
                return None if parts is None else bytes_string(b"".join(map(string_bytes, parts)))
            case s.ViewCall():
                return self._view_call(node)

    def _logic(self, node: s.Logic) -> bool | None:
        decisive = node.operator != "and"
        premises = len(node.operands) - 1 if node.operator == "implies" else 0
        undefined = False
        for index, operand in enumerate(node.operands):
            value = self.value(operand)
            if value is None:
                undefined = True
            elif (not value if index < premises else value) == decisive:
                return decisive
        return None if undefined else not decisive

    def _compare(self, node: s.Compare) -> bool | None:
        left, right = self.value(node.left), self.value(node.right)
        if left is None or right is None:
            return None
        if node.operator in ("==", "!=") and (too_large(left) or too_large(right)):
            return None
        return bool(_OPERATORS[node.operator](left, right))

    def _arithmetic(self, node: s.Arithmetic) -> int | None:
        operands = self._all(node.operands)
        if operands is None:
            return None
        result: int | None = operands[0]
        for symbol, operand in zip(node.operators, operands[1:], strict=True):
            result = None if result is None else arithmetic_step(symbol, result, operand)
        return result

    def _attribute(self, node: s.Attribute, *, presence: bool) -> Value | None:
        entity = None
        if node.scope is not s.Scope.STATE and (entity := self.entity(node)) is None:
            return None
        stored = self.world.stored(node.scope, entity, node.name)
        if presence:
            return stored is not None and stored != frozenset()
        if stored is not None:
            return stored
        declaration = self.bound.schema.attributes[node.scope, node.name]
        return frozenset() if declaration.type.is_set else declaration.default

    def _view_call(self, node: s.ViewCall) -> Value | None:
        contract, data = self.value(node.contract), self.view_data(node)
        if not isinstance(contract, Address) or data is None:
            return None
        reply = self.reply(contract, data)
        return None if reply is None else read_reply(reply, node.result_type)
