"""Whether one rule permits more than another, with an example for each direction."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from ondac_tui.policy.analysis.encoding import Encoder
from ondac_tui.policy.analysis.side import Example, Facts, Side
from ondac_tui.policy.analysis.smt import FALSE, Assignment, Undecided, all_of, negation
from ondac_tui.policy.analysis.solver import Prover, Session
from ondac_tui.policy.analysis.unknowns import Drift, Unknowns
from ondac_tui.policy.decision import decide
from ondac_tui.policy.request import Request
from ondac_tui.policy.values import Address


class Relation(StrEnum):
    SAME = "same"
    WIDER = "wider"
    NARROWER = "narrower"
    DIFFERENT = "different"
    UNKNOWN = "unknown"

    @property
    def may_widen(self) -> bool:
        return self not in (Relation.SAME, Relation.NARROWER)


@dataclass(frozen=True, slots=True)
class Comparison:
    relation: Relation
    # A request that only the new side permits, and one that only the old side does.
    gained: Example | None = None
    lost: Example | None = None
    # Why the relation is unknown.
    doubt: str = ""

    @classmethod
    def of(cls, gained: Example | None, lost: Example | None, doubt: str = "") -> Comparison:
        if gained and lost:
            return cls(Relation.DIFFERENT, gained, lost)
        relation = Relation.WIDER if gained else Relation.NARROWER if lost else Relation.SAME
        return cls(Relation.UNKNOWN if doubt else relation, gained, lost, doubt)


class Unconfirmed(Undecided):
    """The solver's world is looser than the real one in a few corners, so its example may not be real."""

    def __init__(self) -> None:
        super().__init__("The solver found a difference that the evaluator could not confirm.")


class Pair:
    """An old and a new rule over one request and one world. A side that is None denies everything."""

    def __init__(
        self,
        old: Side | None,
        new: Side | None,
        prover: Prover,
        *,
        subject: Address | None = None,
        drifts: Mapping[str, Drift] | None = None,
        well_formed: bool = False,
    ) -> None:
        self._sides, self._prover, self._well_formed = (old, new), prover, well_formed
        self._unknowns = Unknowns([side for side in self._sides if side], subject, drifts)
        self._encoders = [
            Encoder(self._unknowns, side, is_new=bool(index)) if side else None
            for index, side in enumerate(self._sides)
        ]

    @cached_property
    def _permits(self) -> list[str]:
        return [encoder.permits() if encoder else FALSE for encoder in self._encoders]

    @cached_property
    def _session(self) -> Session:
        return Session(self._prover, self._unknowns.script)

    def _goal(self, gained: bool) -> str:
        permitting, denying = self._permits[gained], self._permits[not gained]
        assumed = [self._unknowns.arguments.well_formed()] if self._well_formed else []
        return FALSE if permitting == denying else all_of((permitting, negation(denying), *assumed))

    def differs(self, *, gained: bool) -> bool:
        """Whether only the new side permits some request, or only the old one. Raises `Undecided`."""
        self._prover.seconds_left()
        goal = self._goal(gained)
        return goal != FALSE and self._session.possible(goal)

    def example(self, *, gained: bool) -> Example | None:
        """As `differs`, with a request that the evaluator confirms."""
        if not self.differs(gained=gained):
            return None
        first = self._session.solution()
        preferred = self._session.preferred_solution(self._goal(gained), self._unknowns.wishes())
        for solution in filter(None, (preferred, first)):
            if example := self._confirmed(solution, gained):
                return example
        raise Unconfirmed

    def _confirmed(self, solution: Assignment, gained: bool) -> Example | None:
        unknowns, reader = self._unknowns, self._unknowns.codes.reader(solution)
        permitting, denying = self._sides[gained], self._sides[not gained]
        assert permitting is not None
        assert permitting.bound.schema.function is not None
        value = unknowns.environment.get("value")
        request = Request(
            reader.address(unknowns.subject),
            permitting.target,
            unknowns.arguments.data(permitting.bound.schema.function, reader),
            reader.number(value) if value else 0,
            unknowns.parameters.values(reader),
        )
        worlds = [encoder.facts(reader) if encoder else Facts() for encoder in self._encoders]
        if not decide(permitting.bound, request, worlds[gained]).permit:
            return None
        if denying is not None and decide(denying.bound, request, worlds[not gained]).permit:
            return None
        return Example(request, worlds[gained], worlds[not gained], permitting.store is not None)


def compare(
    old: Side | None,
    new: Side | None,
    prover: Prover | None = None,
    drifts: Mapping[str, Drift] | None = None,
) -> Comparison:
    """Compare two rules of one function at one target. Only `Cancelled` is raised."""
    examples: list[Example | None] = []
    doubt = ""
    pair = Pair(old, new, prover or Prover(), drifts=drifts)
    for gained in (True, False):
        try:
            examples.append(pair.example(gained=gained))
        except Undecided as error:
            examples.append(None)
            doubt = error.cause
    return Comparison.of(examples[0], examples[1], doubt)
