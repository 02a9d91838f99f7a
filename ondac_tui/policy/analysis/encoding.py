"""A rule as formulas: when it is true, when it is false, and so when it is undefined."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, assert_never

from ondac_tui.policy.analysis.attributes import NOBODY, Owner, Place, Slot
from ondac_tui.policy.analysis.codes import Reader
from ondac_tui.policy.analysis.effort import check_effort
from ondac_tui.policy.analysis.sets import SetTerm
from ondac_tui.policy.analysis.side import Facts, Side
from ondac_tui.policy.analysis.smt import FALSE, TRUE, Term, all_of, any_of, call, equal, implies, negation
from ondac_tui.policy.analysis.unknowns import RequestParameters, Unknowns
from ondac_tui.policy.limits import MAX_METER_COUNT, MAX_UINT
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
)
from ondac_tui.policy.values import Type, Value, resource_id


class Truth(NamedTuple):
    """Where neither holds, the term is undefined."""

    true: str
    false: str

    def negated(self) -> Truth:
        return Truth(self.false, self.true)


class Encoder:
    def __init__(
        self,
        unknowns: Unknowns,
        side: Side,
        *,
        is_new: bool = False,
        parameters: RequestParameters | None = None,
        switches: Mapping[int, str] | None = None,
    ) -> None:
        """`switches` holds, by the `id` of a clause, a symbol that is false when the clause is left out."""
        self._unknowns, self._side, self._is_new = unknowns, side, is_new
        self._script, self._schema = unknowns.script, side.bound.schema
        self._parameters = parameters or unknowns.parameters
        self._switches = switches or {}
        self._reads: dict[tuple[Slot, Owner], Term | SetTerm] = {}
        self._meters: set[str] = set()

    def permits(self) -> str:
        conditions = [self.parameters_sent(), self.truth(self._side.bound.rule).true]
        for meter, node in self._side.bound.charges:
            amount = self.scalar(node)
            conditions += (amount.defined, f"(<= (+ {self._used(meter)} {amount.value}) {MAX_METER_COUNT})")
        return self._script.name("Bool", all_of(conditions))

    def parameters_sent(self) -> str:
        declared = self._schema.parameters.items()
        return all_of(
            self._parameters.is_sent(name, each.type) for name, each in declared if each.from_request
        )

    def truth(self, node: Expr) -> Truth:
        if isinstance(node, Not):
            return self.truth(node.operand).negated()
        if isinstance(node, Logic):
            true, false = self._logic(node)
        else:
            defined, value = self.scalar(node)
            true, false = all_of((defined, value)), all_of((defined, negation(value)))
        return Truth(self._script.name("Bool", true), self._script.name("Bool", false))

    def _logic(self, node: Logic) -> Truth:
        # As a disjunction: `a and b` is `not (not a or not b)`, and `a implies b` is `not a or b`.
        parts = []
        for position, operand in enumerate(node.operands, 1):
            part = self.truth(operand)
            if node.operator == "and" or (node.operator == "implies" and position < len(node.operands)):
                part = part.negated()
            kept = self._switches.get(id(operand), TRUE)
            parts.append(Truth(all_of((kept, part.true)), implies(kept, part.false)))
        either = Truth(any_of(part.true for part in parts), all_of(part.false for part in parts))
        return either.negated() if node.operator == "and" else either

    def scalar(self, node: Expr) -> Term:
        term = self._term(node)
        assert isinstance(term, Term)
        sort = self._unknowns.codes.sort(type_of(node))
        return Term(self._script.name("Bool", term.defined), self._script.name(sort, term.value))

    def _set(self, node: Expr) -> SetTerm:
        term = self._term(node)
        assert isinstance(term, SetTerm)
        return term

    def _term(self, node: Expr) -> Term | SetTerm:
        unknowns = self._unknowns
        match node:
            case Constant():
                return Term(TRUE, unknowns.codes.literal(node.value))
            case SetLiteral():
                if (constants := constants_of(node)) is not None:
                    return unknowns.sets.constant(type_of(node).element, frozenset(constants))
                return unknowns.sets.literal(
                    type_of(node).element, [self.scalar(item) for item in node.items]
                )
            case Subject():
                return Term(TRUE, unknowns.subject)
            case Attribute():
                return self._attribute(node)
            case Argument():
                return unknowns.arguments.term(self._schema.function, node.path, type_of(node))
            case Env():
                return Term(TRUE, unknowns.env(node.name))
            case ParameterUse():
                return self._parameter(node.name)
            case Used():
                return Term(TRUE, self._used(node.meter))
            case ViewCall():
                arguments = [self.scalar(each) for each in node.arguments]
                return unknowns.views.term(node, self.scalar(node.contract), arguments)
            case Has():
                owner, read = self._read(node.attribute)
                is_stored = read.defined if isinstance(read, Term) else negation(unknowns.sets.is_empty(read))
                return Term(owner.term.defined, is_stored)
            case Subset():
                return self._subset(self._set(node.part), self._set(node.whole))
            case Not() | Logic():
                truth = self.truth(node)
                return Term(any_of(truth), truth.true)
            case Compare():
                return self._compare(node)
            case Arithmetic():
                return self._arithmetic(node)
            case Concat():
                parts = [self.scalar(each) for each in node.operands]
                return Term(
                    all_of(each.defined for each in parts), call("str.++", *(each.value for each in parts))
                )
            case _:
                assert_never(node)

    def _used(self, meter: str) -> str:
        self._meters.add(meter)
        return self._unknowns.used(meter, is_new=self._is_new)

    def _parameter(self, name: str) -> Term | SetTerm:
        parameter = self._schema.parameters[name]
        if parameter.value is None:
            return self._parameters.term(name, parameter.type)
        if isinstance(parameter.value, frozenset):
            return self._unknowns.sets.constant(parameter.type.element, parameter.value)
        return Term(TRUE, self._unknowns.codes.literal(parameter.value))

    def _owner(self, node: Attribute) -> Owner:
        if node.scope is Scope.STATE:
            return NOBODY
        named_by = node.owner if node.scope is Scope.SUBJECT else self._side.bound.resource
        if named_by is None:
            target = self._side.target
            return Owner(Term(TRUE, self._unknowns.codes.literal(target)), Type.ADDRESS, True, target)
        known = self._unknowns.known_subject if isinstance(named_by, Subject) else None
        return Owner(self.scalar(named_by), type_of(named_by), known is not None, known)

    def _read(self, node: Attribute) -> tuple[Owner, Term | SetTerm]:
        """What is stored, whatever the default and whether or not the owner is defined."""
        slot = Slot(node.scope, node.name, self._schema.attributes[node.scope, node.name].type)
        owner, store = self._owner(node), self._side.store
        if (slot, owner) not in self._reads:
            if store is None:
                free = self._unknowns.attributes
                self._reads[slot, owner] = (free.set if slot.type.is_set else free.scalar)(slot, owner)
            else:
                stored, column = self._unknowns.stored, store.column(node.scope, node.name)
                self._reads[slot, owner] = (stored.set if slot.type.is_set else stored.scalar)(
                    slot, owner, column
                )
                self._script.observe(self._unknowns.codes.sort(owner.type), owner.term.value)
        return owner, self._reads[slot, owner]

    def _attribute(self, node: Attribute) -> Term | SetTerm:
        owner, read = self._read(node)
        if isinstance(read, SetTerm):
            return SetTerm(owner.term.defined, read.element, read.contains, read.items)
        default = self._schema.attributes[node.scope, node.name].default
        if default is None or isinstance(default, frozenset):
            return Term(all_of((owner.term.defined, read.defined)), read.value)
        return Term(owner.term.defined, call("ite", *read, self._unknowns.codes.literal(default)))

    def _subset(self, part: SetTerm, whole: SetTerm) -> Term:
        if not part.enumerable:
            return Term(FALSE, FALSE)
        return Term(all_of((part.defined, whole.defined)), self._unknowns.sets.subset(part, whole))

    def _compare(self, node: Compare) -> Term:
        if node.operator in ("in", "not in"):
            element, members = self.scalar(node.left), self._set(node.right)
            defined, value = all_of((element.defined, members.defined)), members.contains(element.value)
        elif type_of(node.left).is_set:
            first, second = self._set(node.left), self._set(node.right)
            forth, back = self._subset(first, second), self._subset(second, first)
            defined, value = all_of((forth.defined, back.defined)), all_of((forth.value, back.value))
        else:
            left, right = self.scalar(node.left), self.scalar(node.right)
            operator = "=" if node.operator in ("==", "!=") else node.operator
            defined, value = all_of((left.defined, right.defined)), call(operator, left.value, right.value)
        return Term(defined, negation(value) if node.operator in ("!=", "not in") else value)

    def _arithmetic(self, node: Arithmetic) -> Term:
        check_effort(node, self._schema)
        first, *rest = (self.scalar(each) for each in node.operands)
        conditions, value = [first.defined], first.value
        for operator, operand in zip(node.operators, rest, strict=True):
            symbol = {"/": "div", "%": "mod"}.get(operator, operator)
            value = self._script.name("Int", call(symbol, value, operand.value))
            if operator in "/%":
                is_sound = negation(equal(operand.value, "0"))
            else:
                is_sound = f"(<= 0 {value})" if operator == "-" else f"(<= {value} {MAX_UINT})"
            conditions += (operand.defined, is_sound)
        return Term(all_of(conditions), value)

    def facts(self, reader: Reader) -> Facts:
        """The world that a solution describes, as this side sees it."""
        unknowns = self._unknowns
        return Facts(
            self._attribute_values(reader),
            {name: reader.number(symbol) for name, symbol in unknowns.environment.items() if name != "value"},
            {
                meter: reader.number(unknowns.used(meter, is_new=self._is_new))
                for meter in sorted(self._meters)
            },
            unknowns.views.replies(reader),
        )

    def _attribute_values(self, reader: Reader) -> dict[Place, Value | None]:
        store = self._side.store
        if store is None:
            slots = {slot for slot, _ in self._reads}
            found = self._unknowns.attributes.values(reader).items()
            return {
                place: value for (place, type_), value in found if Slot(place[0], place[2], type_) in slots
            }
        values: dict[Place, Value | None] = {}
        for slot, owner in self._reads:
            symbol = self._script.observe(self._unknowns.codes.sort(owner.type), owner.term.value)
            entity = None if slot.scope is Scope.STATE else resource_id(reader.value(symbol, owner.type))
            values[slot.scope, entity, slot.name] = store.column(slot.scope, slot.name).get(entity)
        return values
