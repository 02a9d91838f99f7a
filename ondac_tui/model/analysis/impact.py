"""Which known subjects gain or lose requests to one function, given the attributes as they are stored."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ondac_tui.model.analysis.guards import Guard
from ondac_tui.model.analysis.subjects import ANYONE_ELSE, Likeness
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.policy.analysis.comparison import Pair
from ondac_tui.policy.analysis.residual import FAILS, PASSES, Residual, Specialiser
from ondac_tui.policy.analysis.side import Example, Side
from ondac_tui.policy.analysis.smt import Undecided
from ondac_tui.policy.analysis.solver import Prover
from ondac_tui.policy.analysis.unknowns import Drift
from ondac_tui.policy.values import Address


@dataclass(frozen=True, slots=True)
class Impact:
    """To gain is to be permitted some request that was denied. `ANYONE_ELSE` may be in any of the lists."""

    gaining: tuple[Address, ...] = ()
    losing: tuple[Address, ...] = ()
    # Those who may gain, and those who may lose, for all that the solver could tell in time.
    may_gain: tuple[Address, ...] = ()
    may_lose: tuple[Address, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.gaining or self.losing or self.may_gain or self.may_lose)

    def __or__(self, other: Impact) -> Impact:
        return Impact(
            tuple(dict.fromkeys(self.gaining + other.gaining)),
            tuple(dict.fromkeys(self.losing + other.losing)),
            tuple(dict.fromkeys(self.may_gain + other.may_gain)),
            tuple(dict.fromkeys(self.may_lose + other.may_lose)),
        )


class _Fate(NamedTuple):
    """None: undecided."""

    gains: bool | None
    loses: bool | None


class _Stance:
    """One side, as it stands towards each subject."""

    def __init__(self, guard: Guard | None) -> None:
        self.side = guard.side(stored=True) if guard else None
        self.suspended = (guard and guard.context.suspended) or frozenset()
        self._specialiser = (
            Specialiser(self.side, ContextWorld(guard.context)) if guard and self.side else None
        )
        self.needs_parameters = bool(guard and any(p.from_request for p in guard.policy.parameters.values()))

    def side_for(self, subject: Address) -> Side | None:
        return None if subject in self.suspended else self.side

    def residual(self, subject: Address) -> Residual:
        if self._specialiser is None or subject in self.suspended:
            return Residual(FAILS)
        return self._specialiser.residual(subject)

    def settled(self, residual: Residual) -> bool | None:
        """The decision, if every request gets the same one."""
        if residual.condition == FAILS:
            return False
        return True if residual == Residual(PASSES) and not self.needs_parameters else None


class ImpactStudy:
    """The solver is asked once for each group of subjects that the two rules treat alike."""

    def __init__(
        self, old: Guard | None, new: Guard | None, prover: Prover, drifts: Mapping[str, Drift]
    ) -> None:
        self._old, self._new = _Stance(old), _Stance(new)
        self._prover, self._drifts = prover, drifts
        self._likeness = Likeness([stance.side for stance in (self._old, self._new) if stance.side])
        self._fates: dict[Hashable, _Fate] = {}
        # What is already proved of all subjects saves questions.
        self.can_gain = self.can_lose = True

    def of_everyone(self, known: Collection[Address]) -> Impact:
        """Also of addresses that only the rule knows, where they fare differently from a stranger."""
        stranger = self._fate(ANYONE_ELSE)
        attributed = {*known} - self._likeness.contracts
        singled_out = (
            address
            for address in dict.fromkeys((*known, *self._likeness.mentioned))
            if address in attributed or self._fate(address) != stranger
        )
        return self.of([*singled_out, ANYONE_ELSE])

    def of(self, subjects: Collection[Address]) -> Impact:
        fates = {subject: self._fate(subject) for subject in subjects}
        return Impact(
            tuple(subject for subject, fate in fates.items() if fate.gains),
            tuple(subject for subject, fate in fates.items() if fate.loses),
            tuple(subject for subject, fate in fates.items() if fate.gains is None),
            tuple(subject for subject, fate in fates.items() if fate.loses is None),
        )

    def example(self, subject: Address, *, gained: bool) -> Example | None:
        with suppress(Undecided):
            return self._pair(subject).example(gained=gained)
        return None

    def _pair(self, subject: Address) -> Pair:
        self._prover.seconds_left()
        old, new = self._old.side_for(subject), self._new.side_for(subject)
        return Pair(old, new, self._prover, subject=subject, drifts=self._drifts, well_formed=True)

    def _fate(self, subject: Address) -> _Fate:
        self._prover.cancellation.check()
        key = (self._likeness.key(subject), subject in self._old.suspended, subject in self._new.suspended)
        if key not in self._fates:
            old, new = self._old.residual(subject), self._new.residual(subject)
            group = (
                old,
                new,
                self._likeness.places(subject) if old.names_subject or new.names_subject else (),
            )
            if group not in self._fates:
                self._fates[group] = self._solved(subject, self._old.settled(old), self._new.settled(new))
            self._fates[key] = self._fates[group]
        return self._fates[key]

    def _solved(self, subject: Address, was: bool | None, now: bool | None) -> _Fate:
        if was is not None and now is not None:
            return _Fate(now and not was, was and not now)
        gains = None if self.can_gain and was is not True and now is not False else False
        loses = None if self.can_lose and was is not False and now is not True else False
        with suppress(Undecided):
            pair = self._pair(subject)
            gains = gains is None and pair.differs(gained=True)
            loses = loses is None and pair.differs(gained=False)
        return _Fate(gains, loses)
