"""Rules that are valid but probably not what was meant. Call data is taken to be well formed."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import StrEnum

from ondac_tui.policy.analysis.encoding import Encoder
from ondac_tui.policy.analysis.lookalikes import find_lookalike
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.analysis.smt import Undecided, all_of, negation
from ondac_tui.policy.analysis.solver import Prover, Session
from ondac_tui.policy.analysis.unknowns import RequestParameters, Unknowns
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.syntax import Attribute, Constant, Expr, Logic, ParameterUse, Scope, Span, walk


class Kind(StrEnum):
    NEVER = "never-passes"
    ALWAYS = "always-passes"
    IDLE_CLAUSE = "idle-clause"
    SELF_SERVICE = "self-service"
    UNUSED_PARAMETER = "unused-parameter"
    UNHELD_ATTRIBUTE = "unheld-attribute"
    LOOKALIKE = "look-alike"
    UNCHECKED = "unchecked"


@dataclass(frozen=True, slots=True)
class Finding:
    kind: Kind
    message: str
    # In the rule's text; None for a finding about a parameter's declaration.
    span: Span | None = None
    parameter: str = ""


def lint_text(
    rule: Expr, schema: Schema, charges: Collection[Expr], stored: Collection[tuple[Scope, str]]
) -> list[Finding]:
    """What needs no solver. `charges` are every binding's; `stored` are the attributes with a value."""
    return [*_parameters(rule, schema, charges), *_unheld(rule, schema, stored), *_lookalikes(rule)]


def _parameters(rule: Expr, schema: Schema, charges: Collection[Expr]) -> Iterator[Finding]:
    used = {node.name for root in (rule, *charges) for node in walk(root) if isinstance(node, ParameterUse)}
    for name, parameter in schema.parameters.items():
        if name not in used:
            effect = ", yet every request must send it" if parameter.from_request else ""
            yield Finding(
                Kind.UNUSED_PARAMETER, f"The parameter `{name}` is never used{effect}.", parameter=name
            )
        if character := lookalike_in(parameter.value):
            yield Finding(
                Kind.LOOKALIKE, lookalike_message(f"The value of `{name}`", character), parameter=name
            )


def lookalike_in(value: object) -> str | None:
    values = value if isinstance(value, frozenset) else (value,)
    return min(filter(None, (find_lookalike(each) for each in values if isinstance(each, str))), default=None)


def lookalike_message(holder: str, character: str) -> str:
    return (
        f"{holder} holds a look-alike character, {character}, so it differs from the text that it resembles."
    )


def _lookalikes(rule: Expr) -> Iterator[Finding]:
    for node in walk(rule):
        if isinstance(node, Constant) and (character := lookalike_in(node.value)):
            yield Finding(Kind.LOOKALIKE, lookalike_message("This string", character), node.span)


def _unheld(rule: Expr, schema: Schema, stored: Collection[tuple[Scope, str]]) -> Iterator[Finding]:
    seen = set(stored)
    for node in walk(rule):
        if isinstance(node, Attribute) and (key := (node.scope, node.name)) not in seen:
            seen.add(key)
            if schema.attributes[key].default is None:
                nobody = "The context has no" if node.scope is Scope.STATE else f"No {node.scope} has a"
                always = "empty" if schema.attributes[key].type.is_set else "undefined"
                message = f"{nobody} value for the attribute `{node.name}`, so it is always {always}."
                yield Finding(Kind.UNHELD_ATTRIBUTE, message, node.span)


def lint_logic(side: Side, prover: Prover) -> list[Finding]:
    """What the solver proves, with the parameters' present values and any values of the attributes."""
    findings: list[Finding] = []
    try:
        for finding in _LogicLint(side, prover).findings():
            findings.append(finding)
    except Undecided as error:
        message = f"This rule is not fully linted. {error.cause}"
        findings.append(Finding(Kind.UNCHECKED, message, side.bound.rule.span))
    return findings


class _LogicLint:
    def __init__(self, side: Side, prover: Prover) -> None:
        prover.seconds_left()
        self._side, self._rule = side, side.bound.rule
        self._unknowns = Unknowns([side])
        self._session = Session(prover, self._unknowns.script)
        self._passes = Encoder(self._unknowns, side).truth(self._rule).true
        self._unknowns.script.require(self._unknowns.arguments.well_formed())

    def findings(self) -> Iterator[Finding]:
        reads_values = any(not self._is_from_request(node) for node in self._parameter_uses())
        given = ", given its parameters' present values" if reads_values else ""
        if not self._session.possible(self._passes):
            yield Finding(
                Kind.NEVER, f"This rule can never pass{given}: it denies everyone.", self._rule.span
            )
        elif not self._session.possible(negation(self._passes)):
            yield Finding(Kind.ALWAYS, f"This rule always passes{given}: it permits anyone.", self._rule.span)
        else:
            yield from self._self_service()
            for clause in self._idle_clauses():
                message = f"This clause changes nothing{given}: the rule decides the same without it."
                yield Finding(Kind.IDLE_CLAUSE, message, clause.span)

    def _parameter_uses(self) -> list[ParameterUse]:
        return [node for node in walk(self._rule) if isinstance(node, ParameterUse)]

    def _is_from_request(self, node: ParameterUse) -> bool:
        return self._side.bound.schema.parameters[node.name].from_request

    def _self_service(self) -> Iterator[Finding]:
        """Anyone can make a new address, so it is enough that a stranger passes by what it sends."""
        uses = [node for node in self._parameter_uses() if self._is_from_request(node)]
        if not uses:
            return
        unknowns = self._unknowns
        others = RequestParameters(unknowns.script, unknowns.codes, unknowns.sets)
        passes_otherwise = Encoder(unknowns, self._side, parameters=others).truth(self._rule).true
        if self._session.possible(self._passes, negation(passes_otherwise), unknowns.is_stranger()):
            names = ", ".join(dict.fromkeys(f"`${node.name}`" for node in uses))
            message = (
                f"Any requester can satisfy this rule by choosing their own request parameters ({names})."
            )
            yield Finding(Kind.SELF_SERVICE, message, uses[0].span)

    def _idle_clauses(self) -> Iterator[Expr]:
        """Each stays left out once found, so that all of them can be deleted together."""
        script = self._unknowns.script
        junctions = [node for node in walk(self._rule) if isinstance(node, Logic)]
        switches = {id(clause): script.unknown("Bool") for node in junctions for clause in node.operands}
        passes = Encoder(self._unknowns, self._side, switches=switches).truth(self._rule).true
        differs = f"(distinct {passes} {self._passes})"
        left_out: set[int] = set()
        inside_idle: set[int] = set()
        for junction in junctions:
            # From the right, so that the second of two equal clauses is the one reported.
            clauses = junction.operands[-2::-1] if junction.operator == "implies" else junction.operands[::-1]
            for clause in () if id(junction) in inside_idle else clauses:
                off = left_out | {id(clause)}
                if all(id(each) in off for each in junction.operands):
                    continue
                settings = all_of(negation(each) if key in off else each for key, each in switches.items())
                if not self._session.possible(differs, settings):
                    left_out = off
                    inside_idle.update(map(id, walk(clause)))
                    yield clause
