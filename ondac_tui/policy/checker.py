"""Type checking: resolves every name, and gives every node its type. The tree keeps its shape."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from ondac_tui.policy import syntax as s
from ondac_tui.policy import type_errors
from ondac_tui.policy.diagnostics import Diagnostic, RuleError, quoted
from ondac_tui.policy.function import ABI_TYPES, readable_type
from ondac_tui.policy.limits import MAX_CALL_ARGUMENTS
from ondac_tui.policy.names import Resolver
from ondac_tui.policy.parser import check_height, parse_leniently
from ondac_tui.policy.schema import BoundRule, Schema
from ondac_tui.policy.signature import IDENTIFIER
from ondac_tui.policy.values import Type, scalar_type

_SETS = {kind.element: kind for kind in Type if kind.is_set}
_INFERENCE_ROUNDS = 4
_NO_CHARGES: Mapping[str, str] = MappingProxyType({})


def check_rule(text: str, schema: Schema) -> s.Expr:
    return check_term(text, schema, Type.BOOL)


def check_term(text: str, schema: Schema, expected: Type | None) -> s.Expr:
    """The typed tree, or a RuleError with every fault. `expected` None accepts any type."""
    trees, faults = parse_leniently(text)
    inferred: dict[tuple[str, ...], Type] = {}
    # With no function, a later use of an argument may settle the type of an earlier one.
    for _ in range(_INFERENCE_ROUNDS):
        known = len(inferred)
        checker = _Checker(Resolver(text, schema, inferred))
        checked = [checker.check_root(tree, expected) for tree in trees]
        if not checker.names.guessed or len(inferred) == known:
            break
    if faults or checker.names.faults:
        raise RuleError([*faults, *checker.names.faults], text)
    return checked[0]


def bind(
    rule: str, schema: Schema, resource: str = "", charges: Mapping[str, str] = _NO_CHARGES
) -> BoundRule:
    """Check a rule, its resource and its charges. A RuleError's `part` says which one is at fault."""
    checked = check_rule(rule, schema)
    return BoundRule(
        checked,
        schema,
        check_resource(resource, schema) if resource.strip() else None,
        tuple((meter, check_charge(meter, charges[meter], schema)) for meter in sorted(charges)),
    )


def check_resource(text: str, schema: Schema) -> s.Argument:
    try:
        term = check_term(text, schema, None)
    except RuleError as error:
        raise RuleError(error.diagnostics, text, "resource") from None
    if isinstance(term, s.Argument) and term.type is not Type.BOOL:
        return term
    message = "A resource must be an argument of type uint, string or address."
    raise RuleError([Diagnostic(term.span, message, "Write it like args.invoice.")], text, "resource")


def check_charge(meter: str, text: str, schema: Schema) -> s.Expr:
    if meter not in schema.meters:
        raise RuleError([type_errors.no_meter(meter, s.Span(0, len(text)), schema)], text, f"charge.{meter}")
    try:
        return check_term(text, schema, Type.UINT)
    except RuleError as error:
        raise RuleError(error.diagnostics, text, f"charge.{meter}") from None


def _guess(node: s.Expr) -> Type | None:
    """The type of a term that nothing settles. Two view calls compare as the words that they return."""
    return Type.UINT if isinstance(node, s.ViewCall) else None


class _Checker:
    """A node that is at fault keeps the type None, which silences the faults that would follow from it."""

    def __init__(self, names: Resolver) -> None:
        self.names = names
        self._report = names.faults.append

    def check_root(self, tree: s.Expr, expected: Type | None) -> s.Expr:
        checked = self._expect(tree, expected) if expected else self._infer(tree, None)
        if self.names.grew:
            try:
                check_height(checked)
            except RuleError as error:
                self.names.faults.extend(error.diagnostics)
        return checked

    def _expect(self, node: s.Expr, expected: Type, user: str = "") -> s.Expr:
        checked = self._infer(node, expected)
        if checked.type not in (None, expected):
            self._report(type_errors.mismatch(checked, expected, user))
        return checked

    def _evident(self, node: s.Expr) -> Type | None:
        """The type that a node has wherever it stands; None if that depends on its use."""
        match node:
            case s.Constant():
                return scalar_type(node.value)
            case s.Attribute() | s.Argument() | s.ParameterUse():
                return self.names.evident(node)
            case s.Subject():
                return Type.ADDRESS
            case s.Env() | s.Used() | s.Arithmetic():
                return Type.UINT
            case s.Concat():
                return Type.STRING
            case s.ViewCall():
                return readable_type(node.result_type)
            case s.SetLiteral():
                kinds = (self._evident(item) for item in node.items if not isinstance(item, s.SetLiteral))
                return next((_SETS[kind] for kind in kinds if kind in _SETS), None)
        return Type.BOOL

    def _infer(self, node: s.Expr, wanted: Type | None) -> s.Expr:
        """`wanted` settles the types that depend on use. Whether it is met is the caller's to judge."""
        span = node.span
        match node:
            case s.Constant():
                return s.Constant(node.value, node.spelling, span=span, type=scalar_type(node.value))
            case s.Compare():
                return self._compare(node)
            case s.Attribute():
                owner = node.owner and self._expect(node.owner, Type.ADDRESS, f".{node.name}")
                return self.names.attribute(node.scope, node.name, owner, span)
            case s.Subject():
                return s.Subject(span=span, type=Type.ADDRESS)
            case s.Argument():
                return self.names.argument(node, wanted)
            case s.ParameterUse():
                return self.names.parameter(node)
            case s.Used():
                return self.names.used(node)
            case s.Env():
                return s.Env(node.name, span=span, type=Type.UINT)
            case s.Logic():
                operands = [self._expect(each, Type.BOOL, node.operator) for each in node.operands]
                return s.Logic(node.operator, tuple(operands), span=span, type=Type.BOOL)
            case s.Not():
                return s.Not(self._expect(node.operand, Type.BOOL, "not"), span=span, type=Type.BOOL)
            case s.Arithmetic():
                uses = zip(node.operands, (node.operators[0], *node.operators), strict=True)
                operands = [self._expect(each, Type.UINT, operator) for each, operator in uses]
                whole = all(each.type is Type.UINT for each in operands)
                return replace(node, operands=tuple(operands), type=Type.UINT if whole else None)
            case s.Concat():
                operands = [self._expect(each, Type.STRING, "++") for each in node.operands]
                whole = all(each.type is Type.STRING for each in operands)
                return replace(node, operands=tuple(operands), type=Type.STRING if whole else None)
            case s.Has():
                attribute = self._infer(node.attribute, None)
                assert isinstance(attribute, s.Attribute)
                return s.Has(attribute, span=span, type=Type.BOOL)
            case s.Subset():
                return self._subset(node)
            case s.SetLiteral():
                return self._set(node, wanted)
            case s.ViewCall():
                return self._view_call(node, wanted)

    def _compare(self, node: s.Compare) -> s.Compare:
        if node.operator in ("in", "not in"):
            collection = self._evident(node.right)
            element = self._evident(node.left) or (collection and collection.element)
            left = self._infer(node.left, element or _guess(node.left))
            right = self._infer(node.right, _SETS.get(left.type or Type.UINT, Type.UINT_SET))
            if left.type and right.type and right.type is not _SETS.get(left.type):
                self._report(type_errors.not_a_member(node, left, right))
        elif node.operator in ("==", "!="):
            shared = self._evident(node.left) or self._evident(node.right)
            shared = shared or self.names.likely(node.left) or self.names.likely(node.right)
            left = self._infer(node.left, shared or _guess(node.left))
            right = self._infer(node.right, shared or _guess(node.right))
            if left.type and right.type and left.type is not right.type:
                self._report(type_errors.incomparable(node, left, right))
        else:
            left = self._expect(node.left, Type.UINT, node.operator)
            right = self._expect(node.right, Type.UINT, node.operator)
        return s.Compare(node.operator, left, right, span=node.span, type=Type.BOOL)

    def _subset(self, node: s.Subset) -> s.Subset:
        kinds = (self._evident(node.part), self._evident(node.whole))
        shared = next((kind for kind in kinds if kind and kind.is_set), Type.UINT_SET)
        part, whole = self._infer(node.part, shared), self._infer(node.whole, shared)
        for side in (part, whole):
            if side.type not in (None, shared):
                self._report(type_errors.not_a_subset(side, shared))
        return s.Subset(part, whole, span=node.span, type=Type.BOOL)

    def _set(self, node: s.SetLiteral, wanted: Type | None) -> s.SetLiteral:
        kind = self._evident(node) or (wanted if wanted and wanted.is_set else Type.UINT_SET)
        element = kind.element
        items = tuple([self._infer(item, element) for item in node.items])
        for item in items:
            if item.type not in (None, element):
                self._report(type_errors.not_an_element(item, element))
        whole = all(item.type is element for item in items)
        return s.SetLiteral(items, span=node.span, type=kind if whole else None)

    def _view_call(self, node: s.ViewCall, wanted: Type | None) -> s.ViewCall:
        contract = self._expect(node.contract, Type.ADDRESS, f".{node.name}()")
        if len(node.arguments) > MAX_CALL_ARGUMENTS:
            message = f"This call has more arguments than the limit of {MAX_CALL_ARGUMENTS}."
            self._report(Diagnostic(node.span, message, "Call a function that takes fewer."))
        if not IDENTIFIER.fullmatch(node.name):
            message = f"{quoted(node.name)} cannot be the name of a contract's function."
            self._report(Diagnostic(node.span, message, "Use ASCII letters, digits and underscores."))
        if node.explicit:
            arguments = [
                self._expect(argument, readable_type(abi_type) or Type.UINT, f"{node.name}({abi_type})")
                for argument, abi_type in zip(node.arguments, node.argument_types, strict=True)
            ]
            result = readable_type(node.result_type)
            return replace(node, contract=contract, arguments=tuple(arguments), type=result)
        arguments = [self._infer(argument, None) for argument in node.arguments]
        for argument in arguments:
            if argument.type and argument.type.is_set:
                message = "A set cannot be passed to a view call."
                self._report(Diagnostic(argument.span, message, "Pass a uint, bool, string or address."))
        if wanted not in ABI_TYPES:
            self._report(type_errors.unknown_result(node, wanted))
            return node
        assert wanted is not None
        types = tuple(ABI_TYPES.get(argument.type or Type.UINT, "") for argument in arguments)
        return s.ViewCall(
            contract, node.name, tuple(arguments), types, ABI_TYPES[wanted], span=node.span, type=wanted
        )
