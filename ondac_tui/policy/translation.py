"""From checked clauses to instructions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable

from ondac_tui.policy.assembly import Assembly
from ondac_tui.policy.function import Function
from ondac_tui.policy.opcodes import Op, abi_kind, packed_items, push_text, push_word
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.symbols import RESOURCE, Form, Symbol
from ondac_tui.policy.syntax import (
    Argument,
    Arithmetic,
    Attribute,
    Compare,
    Concat,
    Constant,
    Env,
    Expr,
    Has,
    Logic,
    Not,
    ParameterUse,
    Scope,
    SetLiteral,
    Subject,
    Subset,
    Used,
    ViewCall,
    constants_of,
    type_of,
    walk,
)
from ondac_tui.policy.values import Type

_OPERATORS = {
    "==": Op.EQ,
    "!=": Op.NE,
    "<": Op.LT,
    "<=": Op.LE,
    ">": Op.GT,
    ">=": Op.GE,
    "+": Op.ADD,
    "-": Op.SUB,
    "*": Op.MUL,
    "/": Op.DIV,
    "%": Op.MOD,
}
_MAX_REMEMBERED = 256


def _repeated_reads(clauses: Iterable[Expr]) -> set[object]:
    """Attributes and view calls that occur more than once, and the resource if it is needed twice."""
    counts: Counter[object] = Counter()
    for node in (node for clause in clauses for node in walk(clause)):
        if isinstance(node, Has):
            counts[node.attribute] -= 1
        elif isinstance(node, ViewCall) or (isinstance(node, Attribute) and not type_of(node).is_set):
            counts[node] += 1
        if isinstance(node, Attribute) and node.scope is Scope.RESOURCE:
            counts[RESOURCE] += 1
    return {read for read, count in counts.items() if count > 1}


class Translator:
    def __init__(self, schema: Schema, remember_in: Iterable[Expr] = ()) -> None:
        self.assembly = Assembly()
        self._schema = schema
        self._repeated = _repeated_reads(remember_in)
        self._indices: dict[tuple[object, Form], int] = {}

    def clause(self, node: Expr) -> None:
        """A node of the normal form, where all that matters is whether it is true."""
        with self.assembly.term():
            if isinstance(node, Logic):
                with self.assembly.block(Op.ANY if node.operator == "or" else Op.GATE):
                    for operand in node.operands:
                        self.clause(operand)
            else:
                self.value(node)

    def value(self, node: Expr, form: Form = Form.WORD) -> None:
        emit = self.assembly.emit
        match node:
            case Constant(value=str(text)) if form is Form.TEXT:
                emit(push_text(text))
            case Constant():
                emit(push_word(node.value))
            case Subject():
                emit(Op.SUBJECT())
            case Env():
                emit(Op[node.name.upper()]())
            case Argument():
                emit(Symbol("args", ".".join(node.path), type_of(node), form))
            case ParameterUse():
                emit(Symbol("$", node.name, type_of(node), form))
            case Used():
                emit(Symbol("used", node.meter, Type.UINT, form))
            case Attribute():
                self._once(node, form, lambda: self._attribute(node, form))
            case Has():
                self._attribute(node.attribute, Form.HAS)
            case ViewCall():
                self._once(node, form, lambda: self._view_call(node, form))
            case SetLiteral():
                self._set_literal(node)
            case Subset():
                self._list(node.part)
                stored = self._set(node.whole)
                emit(Op.SUBSET_OF_SET() if stored else Op.SUBSET_OF_LIST(), pops=2)
            case Not():
                self.value(node.operand)
                emit(Op.NOT(), pops=1)
            case Logic():
                self._kleene(node)
            case Compare():
                self._compare(node)
            case Arithmetic():
                self._chain(node.operands, [_OPERATORS[each] for each in node.operators], Form.WORD)
            case Concat():
                self._chain(node.operands, [Op.CONCAT] * (len(node.operands) - 1), Form.TEXT)
                if form is Form.WORD:
                    emit(Op.WORD_OF(), pops=1)

    def _once(self, read: object, form: Form, translate: Callable[[], None]) -> None:
        if read in self._repeated and len(self._indices) < _MAX_REMEMBERED:
            self._indices.setdefault((read, form), len(self._indices))
            self.assembly.remembered_reads = len(self._indices)
        if (index := self._indices.get((read, form))) is None:
            translate()
            return
        with self.assembly.block(Op.ONCE, bytes([index])):
            translate()

    def _attribute(self, node: Attribute, form: Form) -> None:
        if node.owner is not None:
            self.value(node.owner)
        elif node.scope is Scope.RESOURCE:
            self._once(RESOURCE, Form.WORD, lambda: self.assembly.emit(RESOURCE))
        else:
            self.assembly.emit(Op.SUBJECT() if node.scope is Scope.SUBJECT else push_word(0))
        self.assembly.emit(Symbol(node.scope, node.name, type_of(node), form), pops=1)

    def _view_call(self, node: ViewCall, form: Form) -> None:
        self.value(node.contract)
        for argument in node.arguments:
            self.value(argument, Form.TEXT if argument.type is Type.STRING else Form.WORD)
        selector = Function.of_types(node.name, node.argument_types).selector
        count = len(node.arguments)
        code = Op.CALL(
            selector, abi_kind(node.result_type), bytes([count]), *map(abi_kind, node.argument_types)
        )
        self.assembly.emit(code, pops=1 + count)
        if node.type is Type.STRING and form is Form.WORD:
            self.assembly.emit(Op.WORD_OF(), pops=1)

    def _kleene(self, node: Logic) -> None:
        """Inside a term false and undefined differ, so `and` is no gate but a negated `or` of negations."""
        with self.assembly.block(Op.ANY):
            for position, operand in enumerate(node.operands, 1):
                with self.assembly.term():
                    self.value(operand)
                    if node.operator == "and" or (
                        node.operator == "implies" and position < len(node.operands)
                    ):
                        self.assembly.emit(Op.NOT(), pops=1)
        if node.operator == "and":
            self.assembly.emit(Op.NOT(), pops=1)

    def _compare(self, node: Compare) -> None:
        if node.operator in ("in", "not in"):
            self.value(node.left)
            if (constants := constants_of(node.right)) is not None:
                self.assembly.emit(Op.ONE_OF(packed_items(constants)), pops=1)
            else:
                self.assembly.emit(Op.IN_SET() if self._set(node.right) else Op.IN_LIST(), pops=2)
        elif type_of(node.left).is_set:
            self._list(node.left)
            self._list(node.right)
            self.assembly.emit(Op.SAME_ELEMENTS(), pops=2)
        else:
            self._chain((node.left, node.right), [_OPERATORS[node.operator]], Form.WORD)
            return
        if node.operator in ("not in", "!="):
            self.assembly.emit(Op.NOT(), pops=1)

    def _chain(self, operands: tuple[Expr, ...], operators: list[Op], form: Form) -> None:
        self.value(operands[0], form)
        for operator, operand in zip(operators, operands[1:], strict=True):
            self.value(operand, form)
            self.assembly.emit(operator(), pops=2)

    def _set(self, node: Expr) -> bool:
        """Leave a set on the stack as it comes, and say whether that is a slot rather than a list."""
        stored = self._schema.is_stored(node)
        self.value(node, Form.SLOT if stored else Form.LIST)
        return stored

    def _list(self, node: Expr) -> None:
        if self._set(node):
            self.assembly.emit(Op.ENUMERATE(), pops=1)

    def _set_literal(self, node: SetLiteral) -> None:
        if (constants := constants_of(node)) is not None:
            self.assembly.emit(Op.WORDS(packed_items(constants)))
            return
        for item in node.items:
            self.value(item)
        self.assembly.emit(Op.LIST(len(node.items).to_bytes(2)), pops=len(node.items))
