"""Whether one subject gains or loses requests to one function, given the attributes as they are stored."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import NamedTuple

from ondac_tui.model.analysis.guards import Guard
from ondac_tui.model.analysis.resources import FixedResource, Resources, resource_type
from ondac_tui.model.analysis.subjects import Likeness
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.policy.analysis.comparison import Pair
from ondac_tui.policy.analysis.residual import FAILS, PASSES, Residual, Specialiser
from ondac_tui.policy.analysis.side import Example, Side
from ondac_tui.policy.analysis.smt import Undecided
from ondac_tui.policy.analysis.solver import Prover
from ondac_tui.policy.analysis.unknowns import Drift
from ondac_tui.policy.values import Address, ResourceId

_DENIED = Residual(FAILS)


class Fate(NamedTuple):
    """None: undecided."""

    gains: bool | None
    loses: bool | None


class Stance:
    """One side, as it stands towards each subject."""

    def __init__(self, guard: Guard | None) -> None:
        self.side = guard.side(stored=True) if guard else None
        self.suspended = (guard.context.suspended if guard else None) or frozenset()
        self.specialiser = (
            Specialiser(self.side, ContextWorld(guard.context)) if guard and self.side else None
        )
        self._needs_parameters = bool(
            guard and any(each.from_request for each in guard.policy.parameters.values())
        )
        self._fixed = FixedResource(self.side, None) if self.side else None
        self._fixed_specialiser = Specialiser(self._fixed.side, self._fixed) if self._fixed else None

    def side_for(self, subject: Address) -> Side | None:
        return None if subject in self.suspended else self.side

    def residual(self, subject: Address) -> Residual:
        if self.specialiser is None or subject in self.suspended:
            return _DENIED
        return self.specialiser.residual(subject)

    def at(self, subject: Address, resource: ResourceId | None) -> tuple[Side | None, Residual]:
        """For requests that name this resource. The side holds until the next call."""
        if self._fixed is None or self._fixed_specialiser is None or subject in self.suspended:
            return None, _DENIED
        self._fixed.resource = resource
        return self._fixed.side, self._fixed_specialiser.residual(subject)

    def settled(self, residual: Residual) -> bool | None:
        """The decision, if every request gets the same one."""
        if residual.condition == FAILS:
            return False
        return True if residual == Residual(PASSES) and not self._needs_parameters else None


class Fates:
    """The solver is asked once for each group of subjects and resources that the rules treat alike."""

    def __init__(
        self, old: Guard | None, new: Guard | None, prover: Prover, drifts: Mapping[str, Drift] | None = None
    ) -> None:
        self.old, self.new = Stance(old), Stance(new)
        self._prover, self._drifts = prover, drifts
        sides = [stance.side for stance in (self.old, self.new) if stance.side]
        self.likeness = Likeness(sides)
        self._resources = Resources(sides, type_) if (type_ := resource_type(sides)) else None
        self._by_subject: dict[Hashable, Fate] = {}
        self._by_resource: dict[Hashable, Fate] = {}
        # What is already proved of all subjects saves questions.
        self.can_gain, self.can_lose = self.new.side is not None, self.old.side is not None

    def of(self, subject: Address) -> Fate:
        self._prover.cancellation.check()
        old, new = self.old.residual(subject), self.new.residual(subject)
        key = self._key(subject, old, new)
        if key not in self._by_subject:
            fate = self._evident(old, new)
            if None in fate and self._resources:
                fate = self._over_resources(self._resources, subject, old, new, fate)
            elif None in fate:
                fate = self._solved(self.old.side_for(subject), self.new.side_for(subject), subject, fate)
            self._by_subject[key] = fate
        return self._by_subject[key]

    def example(self, subject: Address, *, gained: bool) -> Example | None:
        with suppress(Undecided):
            return self._pair(self.old.side_for(subject), self.new.side_for(subject), subject).example(
                gained=gained
            )
        return None

    def _key(self, subject: Address, old: Residual, new: Residual) -> Hashable:
        return old, new, self.likeness.places(subject) if old.names_subject or new.names_subject else ()

    def _evident(self, old: Residual, new: Residual) -> Fate:
        was, now = self.old.settled(old), self.new.settled(new)
        if was is not None and now is not None:
            return Fate(now and not was, was and not now)
        return Fate(
            None if self.can_gain and was is not True and now is not False else False,
            None if self.can_lose and was is not False and now is not True else False,
        )

    def _over_resources(
        self, resources: Resources, subject: Address, old: Residual, new: Residual, known: Fate
    ) -> Fate:
        residuals = [
            (stance.side, each) for stance, each in ((self.old, old), (self.new, new)) if stance.side
        ]
        gains: set[bool | None] = set()
        loses: set[bool | None] = set()
        try:
            self._prover.seconds_left()
        except Undecided:
            return known
        for resource in resources.one_of_each_kind(subject, residuals):
            fate = self._at(subject, resource)
            gains.add(known.gains is None and fate.gains)
            loses.add(known.loses is None and fate.loses)
            if (known.gains is False or True in gains) and (known.loses is False or True in loses):
                break
        return Fate(*(True if True in each else None if None in each else False for each in (gains, loses)))

    def _at(self, subject: Address, resource: ResourceId | None) -> Fate:
        self._prover.cancellation.check()
        (before, old), (after, new) = self.old.at(subject, resource), self.new.at(subject, resource)
        key = self._key(subject, old, new)
        if key not in self._by_resource:
            fate = self._evident(old, new)
            self._by_resource[key] = self._solved(before, after, subject, fate) if None in fate else fate
        return self._by_resource[key]

    def _pair(self, old: Side | None, new: Side | None, subject: Address) -> Pair:
        self._prover.seconds_left()
        return Pair(old, new, self._prover, subject=subject, drifts=self._drifts, well_formed=True)

    def _solved(self, old: Side | None, new: Side | None, subject: Address, known: Fate) -> Fate:
        gains, loses = known
        with suppress(Undecided):
            pair = self._pair(old, new, subject)
            gains = gains is None and pair.differs(gained=True)
            loses = loses is None and pair.differs(gained=False)
        return Fate(gains, loses)
