"""The verdict on a request, with the cause and the detail that the contracts would give."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.formatter import show
from ondac_tui.policy.holding import Test, Tests
from ondac_tui.policy.limits import MAX_METER_COUNT
from ondac_tui.policy.normal_form import ProgramClause, program_clauses
from ondac_tui.policy.opcodes import name_word
from ondac_tui.policy.request import Cause, Request, World
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.syntax import Expr
from ondac_tui.printable import printable

_REASONS = {
    Cause.NONE: "permitted",
    Cause.UNBOUND: "no policy is bound to this function",
    Cause.FROZEN: "the target is frozen",
    Cause.HELD: "the target is held while a change is applied in steps",
    Cause.WRONG_PATTERN: "the request came by another enforcement pattern than the target's",
    Cause.SUSPENDED: "the subject is suspended",
    Cause.KEY_NOT_VALID: "this key may not act for the identity",
    Cause.BROKEN_ENGINE: "the engine gave no valid answer",
    Cause.BROKEN_REFERENCE: "the referenced policy could not be read",
}


@dataclass(frozen=True, slots=True)
class Decision:
    cause: Cause
    reason: str
    # As in `contracts/Denial.sol`: a clause's index, or a parameter's name as a word.
    detail: int = 0

    @property
    def permit(self) -> bool:
        return self.cause == Cause.NONE


_PERMIT = Decision(Cause.NONE, _REASONS[Cause.NONE])


class Decider:
    """Decides any number of requests by one rule."""

    def __init__(self, bound: BoundRule) -> None:
        self._bound = bound
        self._tests = Tests()
        self._rule = self._tests.of(bound.rule)
        self._denials: dict[int, Decision] = {}

    def decide(self, request: Request, world: World) -> Decision:
        """The verdict comes from the rule as written. The normal form only names the clause that failed."""
        evaluator = Evaluator(self._bound, request, world)
        if missing := missing_parameters(evaluator):
            detail = int.from_bytes(name_word(missing[0]))
            return Decision(Cause.MISSING_PARAMETER, describe(Cause.MISSING_PARAMETER, detail, None), detail)
        if self._rule(evaluator) and all(can_charge(evaluator, *each) for each in self._bound.charges):
            return _PERMIT
        for index, (clause, test) in enumerate(self._clauses):
            if clause.kind == "rule":
                holds = test(evaluator)
            else:
                holds = clause.kind == "need" or can_charge(evaluator, clause.name, clause.expression)
            if not holds:
                return self.denial(index)
        raise AssertionError("The normal form permits a request that the rule denies.")

    def denial(self, index: int) -> Decision:
        """The decision where that clause of the program fails."""
        if index not in self._denials:
            is_known = index < len(self._clauses)
            reason = _describe_clause(self._clauses[index][0]) if is_known else f"clause {index + 1} failed"
            self._denials[index] = Decision(Cause.CLAUSE_FAILED, reason, index)
        return self._denials[index]

    @cached_property
    def _clauses(self) -> list[tuple[ProgramClause, Test]]:
        return [(clause, self._tests.of(clause.expression)) for clause in program_clauses(self._bound)]


def decide(bound: BoundRule, request: Request, world: World) -> Decision:
    return Decider(bound).decide(request, world)


def missing_parameters(evaluator: Evaluator) -> list[str]:
    return sorted(name for name in evaluator.bound.schema.parameters if evaluator.parameter(name) is None)


def can_charge(evaluator: Evaluator, meter: str, term: Expr) -> bool:
    amount, used = evaluator.value(term), evaluator.world.used(meter, evaluator.request.subject)
    return isinstance(amount, int) and used is not None and used + amount <= MAX_METER_COUNT


def describe(cause: Cause, detail: int, bound: BoundRule | None) -> str:
    """A denial in words. With the rule that was in force, a failed clause is spelled out."""
    if cause == Cause.MISSING_PARAMETER:
        return _missing(detail.to_bytes(32).rstrip(b"\0").decode(errors="replace"))
    if cause != Cause.CLAUSE_FAILED:
        return _REASONS[cause]
    clauses = program_clauses(bound) if bound else ()
    return _describe_clause(clauses[detail]) if detail < len(clauses) else f"clause {detail + 1} failed"


def _missing(name: str) -> str:
    return f"missing request parameter ${printable(name)}"


def _describe_clause(clause: ProgramClause) -> str:
    if clause.kind == "need":
        return _missing(clause.name)
    if clause.kind == "charge":
        return printable(f"meter {clause.name} cannot be charged {show(clause.expression)}")
    return printable(f"clause failed: {show(clause.expression)}")
