"""Who can call what: yes, no, or the condition that remains."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum

from ondac_tui.model.analysis.guards import Guard
from ondac_tui.model.analysis.subjects import ANYONE_ELSE, Likeness, known_subjects
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.model.identity import address_book
from ondac_tui.model.sample_request import sample_request
from ondac_tui.policy.analysis.comparison import Pair
from ondac_tui.policy.analysis.residual import FAILS, PASSES, Residual, Specialiser, show_condition
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.analysis.smt import Undecided
from ondac_tui.policy.analysis.solver import Cancellation, Prover
from ondac_tui.policy.formatter import show
from ondac_tui.policy.request import Request
from ondac_tui.policy.syntax import Argument, Constant, Env, Expr, ParameterUse, walk
from ondac_tui.policy.values import Address

# The solver only turns a condition that nothing meets into a plain no, so it gets little time.
_QUESTION_SECONDS, _TOTAL_SECONDS = 0.5, 2.0


class Answer(StrEnum):
    YES = "yes"
    IF = "if"
    UNKNOWN = "unknown"
    NO = "no"


@dataclass(frozen=True, slots=True)
class Cell:
    answer: Answer
    # The condition, or why the answer is no or unknown when the rule is not the reason.
    detail: str = ""
    # For a no that is the rule's doing.
    why: str = field(default="", compare=False)


def who_can_call(
    context: Context,
    key: BindingKey,
    subjects: Sequence[Address] | None = None,
    cancellation: Cancellation | None = None,
) -> dict[Address, Cell]:
    """By default for every known subject, every address that the rule singles out, and `ANYONE_ELSE`."""
    column = _Column(
        Guard(context, context.bindings[key]), Prover(_QUESTION_SECONDS, _TOTAL_SECONDS, cancellation)
    )
    if subjects is None:
        stranger = column.cell(ANYONE_ELSE).answer
        singled_out = (each for each in column.likeness.mentioned if column.cell(each).answer != stranger)
        subjects = [*known_subjects(context), *singled_out, ANYONE_ELSE]
    return {subject: column.cell(subject) for subject in subjects}


def what_can_do(
    context: Context, subject: Address, cancellation: Cancellation | None = None
) -> dict[BindingKey, Cell]:
    prover = Prover(_QUESTION_SECONDS, _TOTAL_SECONDS, cancellation)
    return {
        key: _Column(Guard(context, each), prover).cell(subject) for key, each in context.bindings.items()
    }


def request_for(context: Context, key: BindingKey, subject: Address, time: int) -> Request:
    """A request of this subject's that is worth previewing."""
    guard = Guard(context, context.bindings[key])
    if guard.binding.resource and (side := guard.side(stored=True)):
        # Which resource will do depends on the subject.
        with suppress(Undecided):
            pair = Pair(None, side, Prover(_TOTAL_SECONDS), subject=subject, well_formed=True)
            if example := pair.example(gained=True):
                return example.request
    return replace(sample_request(context, key, guard.binding.function, [subject], time), subject=subject)


class _Column:
    def __init__(self, guard: Guard, prover: Prover) -> None:
        self._guard, self._prover = guard, prover
        self._side = guard.side(stored=True)
        self._specialiser = Specialiser(self._side, ContextWorld(guard.context)) if self._side else None
        self.likeness = Likeness([self._side] if self._side else [])
        self._cells: dict[Hashable, Cell] = {}
        self._wordings: dict[int, str] = {}

    def cell(self, subject: Address) -> Cell:
        self._prover.cancellation.check()
        if self._guard.is_frozen:
            return Cell(Answer.NO, "the target is frozen")
        if subject in (self._guard.context.suspended or ()):
            return Cell(Answer.NO, "suspended")
        if self._side is None or self._specialiser is None:
            return Cell(Answer.UNKNOWN, self._guard.doubt)
        key = self.likeness.key(subject)
        if key not in self._cells:
            residual = self._specialiser.residual(subject)
            group = (residual, self.likeness.places(subject) if residual.names_subject else ())
            if group not in self._cells:
                self._cells[group] = self._judged(self._side, subject, residual)
            self._cells[key] = self._cells[group]
            if residual.condition == FAILS and (clause := self._specialiser.obstacle(subject)):
                self._cells[key] = Cell(Answer.NO, why=self._fails(clause))
        return self._cells[key]

    def _fails(self, clause: Expr) -> str:
        if id(clause) not in self._wordings:
            self._wordings[id(clause)] = f"fails {show(clause)}"
        return self._wordings[id(clause)]

    def _judged(self, side: Side, subject: Address, residual: Residual) -> Cell:
        if residual.condition == FAILS:
            return Cell(Answer.NO)
        conditions = self._conditions(residual)
        if not conditions:
            return Cell(Answer.YES)
        with suppress(Undecided):
            self._prover.seconds_left()
            if not Pair(None, side, self._prover, subject=subject, well_formed=True).differs(gained=True):
                return Cell(Answer.NO, why=f"no request meets {'; '.join(conditions)}")
        return Cell(Answer.IF, "; ".join(conditions))

    def _conditions(self, residual: Residual) -> list[str]:
        names = address_book(self._guard.context)
        conditions = [] if residual.condition == PASSES else [show_condition(residual.condition, names)]
        shown = {node.name for node in walk(residual.condition) if isinstance(node, ParameterUse)}
        parameters = self._guard.policy.parameters
        conditions += (
            f"sends ${name}" for name in parameters if parameters[name].from_request and name not in shown
        )
        for charge in residual.charges:
            if not isinstance(charge, Constant | Argument | Env | ParameterUse):
                conditions.append(f"{show_condition(charge, names)} is defined")
        return conditions
