"""Which known subjects gain or lose requests to one function, given the attributes as they are stored."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from ondac_tui.model.analysis.fates import Fate, Fates
from ondac_tui.model.analysis.subjects import ANYONE_ELSE, Crowd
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


def impact_on(fates: Fates, groups: Iterable[Sequence[Address]]) -> Impact:
    """The subjects of each group must be alike to the rules, and in their suspension."""
    judged = [(fates.of(group[0]), group) for group in groups]

    def those(test: Callable[[Fate], object]) -> tuple[Address, ...]:
        return tuple(chain.from_iterable(group for fate, group in judged if test(fate)))

    return Impact(
        those(lambda fate: fate.gains),
        those(lambda fate: fate.loses),
        those(lambda fate: fate.gains is None),
        those(lambda fate: fate.loses is None),
    )


def impact_on_everyone(fates: Fates, crowd: Crowd) -> Impact:
    """Also on addresses that only a rule knows, such as an owner, where they fare unlike a stranger."""
    stranger = fates.of(ANYONE_ELSE)
    unlike = (group for group in crowd.outsiders(fates.likeness) if fates.of(group[0]) != stranger)
    return impact_on(fates, [*crowd.groups(fates.likeness), *unlike, [ANYONE_ELSE]])
