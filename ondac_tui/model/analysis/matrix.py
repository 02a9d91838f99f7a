"""Who can call what: yes, no, or the condition that remains."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum

from ondac_tui.model.analysis.fates import Fates
from ondac_tui.model.analysis.guards import Guard
from ondac_tui.model.analysis.subjects import ANYONE_ELSE, Crowd
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.model.identity import address_book
from ondac_tui.model.sample_request import sample_request
from ondac_tui.policy.analysis.comparison import Pair
from ondac_tui.policy.analysis.residual import FAILS, PASSES, Residual, show_condition
from ondac_tui.policy.analysis.smt import Undecided
from ondac_tui.policy.analysis.solver import Cancellation, Prover
from ondac_tui.policy.formatter import show
from ondac_tui.policy.request import Request
from ondac_tui.policy.syntax import Argument, Constant, Env, Expr, ParameterUse, walk
from ondac_tui.policy.values import Address

# The solver only turns a condition that nothing meets into a plain no, so it gets little time.
_QUESTION_SECONDS, _TOTAL_SECONDS = 0.5, 4.0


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
    cancellation: Cancellation | None = None,
) -> dict[Address, Cell]:
    """For every known subject, every address that the rule singles out, and `ANYONE_ELSE`."""
    column = _Column(
        Guard(context, context.bindings[key]), Prover(_QUESTION_SECONDS, _TOTAL_SECONDS, cancellation)
    )
    crowd, stranger = Crowd(context), column.cell(ANYONE_ELSE)
    cells = {}
    for group in crowd.groups(column.fates.likeness):
        cells.update(dict.fromkeys(group, column.cell(group[0])))
    for group in crowd.outsiders(column.fates.likeness):
        if (cell := column.cell(group[0])) != stranger:
            cells.update(dict.fromkeys(group, cell))
    return cells | {ANYONE_ELSE: stranger}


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
        # To be able to call is to gain something over a function that denies everything.
        self.fates = Fates(None, guard, prover)
        self._wordings: dict[int, str] = {}

    def cell(self, subject: Address) -> Cell:
        self._prover.cancellation.check()
        specialiser = self.fates.new.specialiser
        if self._guard.is_frozen:
            return Cell(Answer.NO, "the target is frozen")
        if subject in self.fates.new.suspended:
            return Cell(Answer.NO, "suspended")
        if specialiser is None:
            return Cell(Answer.UNKNOWN, self._guard.doubt)
        residual = specialiser.residual(subject)
        if residual.condition == FAILS:
            clause = specialiser.obstacle(subject)
            return Cell(Answer.NO, why=self._fails(clause) if clause else "a charge is undefined")
        conditions = "; ".join(self._conditions(residual))
        if not conditions:
            return Cell(Answer.YES)
        if self.fates.of(subject).gains is False:
            return Cell(Answer.NO, why=f"no request meets {conditions}")
        return Cell(Answer.IF, conditions)

    def _fails(self, clause: Expr) -> str:
        if id(clause) not in self._wordings:
            self._wordings[id(clause)] = f"fails {show(clause)}"
        return self._wordings[id(clause)]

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
