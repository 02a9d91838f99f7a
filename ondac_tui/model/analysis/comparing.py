"""What a change does to each function that it affects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ondac_tui.model.analysis.fates import Fates
from ondac_tui.model.analysis.guards import Guard, guards_of
from ondac_tui.model.analysis.impact import Impact, impact_on, impact_on_everyone
from ondac_tui.model.analysis.store import ContextStore, changed_entities
from ondac_tui.model.analysis.subjects import Crowd
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.policy.analysis.comparison import Comparison, Relation, compare
from ondac_tui.policy.analysis.side import Example
from ondac_tui.policy.analysis.solver import QUESTION_SECONDS, Cancellation, Prover
from ondac_tui.policy.analysis.unknowns import Drift
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.function import Function
from ondac_tui.policy.syntax import Attribute, Scope, Subject
from ondac_tui.policy.values import Address, ResourceId

# For all the rules of one change together, and for all its subjects.
RULES_SECONDS, IMPACT_SECONDS = 30.0, 10.0
_MOST_STORED_EXAMPLES = 50
_DRIFT_NOTES = {"lower": "is charged less", "higher": "is charged more", "unrelated": "counts differently"}


@dataclass(frozen=True, slots=True)
class FunctionAccess:
    target: str
    function: Function
    # Of the rules, over all values of the attributes; `impact` is about the values that are stored.
    relation: Relation
    gained: Example | None
    lost: Example | None
    impact: Impact
    notes: tuple[str, ...]

    @property
    def widens(self) -> bool:
        """Whether it does, or cannot be shown not to."""
        return self.relation.may_widen or bool(self.impact.gaining or self.impact.may_gain)


def compare_functions(
    old: Context,
    new: Context,
    *,
    policy: str | None = None,
    cancellation: Cancellation | None = None,
    impact_seconds: float = IMPACT_SECONDS,
) -> list[FunctionAccess]:
    """`new` must be completed from `old`. `policy` keeps to the functions that `new` binds to it."""
    change = _Change(old, new)
    pairs = [
        pair for pair in change.pairs() if policy is None or (pair[1] and pair[1].binding.policy == policy)
    ]
    prover = Prover(QUESTION_SECONDS, RULES_SECONDS, cancellation)
    compared = [(*pair, change.comparison(*pair, prover)) for pair in pairs]
    prover = Prover(QUESTION_SECONDS, impact_seconds, cancellation)
    entries: dict[BindingKey, FunctionAccess] = {}
    for before, after, comparison in compared:
        if entry := change.entry(before, after, comparison, prover):
            key = BindingKey(entry.target, entry.function.selector)
            entries[key] = _joined(entries[key], entry) if key in entries else entry
    return list(entries.values())


def _joined(first: FunctionAccess, second: FunctionAccess) -> FunctionAccess:
    """A target that moves, or changes its pattern, closes one way in and opens another."""
    is_unknown = Relation.UNKNOWN in (first.relation, second.relation)
    both = Comparison.of(
        first.gained or second.gained, first.lost or second.lost, "doubt" if is_unknown else ""
    )
    notes = tuple(dict.fromkeys(first.notes + second.notes))
    impact = first.impact | second.impact
    return replace(
        first, relation=both.relation, gained=both.gained, lost=both.lost, impact=impact, notes=notes
    )


class _Change:
    def __init__(self, old: Context, new: Context) -> None:
        self._old, self._new = old, new
        self._before, self._after = guards_of(old), guards_of(new)
        self._engine_changes = None not in (old.engine, new.engine) and old.engine != new.engine
        self._resuspended = (old.suspended or frozenset()) ^ (new.suspended or frozenset())
        self._redeclared = {key for key, _ in old.attributes.items() ^ new.attributes.items()}
        self._stored_examples = 0
        self._drifts = {meter: drift for meter in old.meters if (drift := self._drift(meter))}

    def pairs(self) -> list[tuple[Guard | None, Guard | None]]:
        return [(self._before.get(route), self._after.get(route)) for route in self._after | self._before]

    @cached_property
    def _restored(self) -> dict[tuple[Scope, str], set[ResourceId | None]]:
        """For each attribute, the entities whose value changes."""
        old, new = ContextStore(self._old), ContextStore(self._new)
        keys = self._old.attributes.keys() | self._new.attributes.keys()
        return {key: found for key in keys if (found := changed_entities(old.column(*key), new.column(*key)))}

    @cached_property
    def _crowd(self) -> Crowd:
        return Crowd(self._new, self._old)

    def _drift(self, meter: str) -> Drift | None:
        """Dropping a charge leaves every rule as it was, yet the cap is never reached again."""
        if meter not in self._new.meters:
            return None
        if self._old.meters[meter] != self._new.meters[meter]:
            return "unrelated"
        both = ((before, after) for before, after in self.pairs() if before and after)
        charges = {(a.charge(meter), b.charge(meter)) for a, b in both if a.wording != b.wording}
        changes = [(was, now) for was, now in charges if was != now]
        if not changes:
            return None
        if all(now is None for _, now in changes):
            return "lower"
        return "higher" if all(was is None for was, _ in changes) else "unrelated"

    def _is_affected(self, before: Guard | None, after: Guard | None) -> bool:
        if before is None or after is None or self._engine_changes or before.wording != after.wording:
            return True
        if not (self._redeclared or self._drifts or self._restored or self._resuspended):
            return False
        if before.doubt or after.doubt:
            return True
        return bool(after.attributes & self._redeclared or after.meters_read & self._drifts.keys())

    def comparison(self, before: Guard | None, after: Guard | None, prover: Prover) -> Comparison | None:
        """None if the change leaves the rule, and all that gives it meaning, alone."""
        prover.cancellation.check()
        if not self._is_affected(before, after):
            return None
        if doubt := (after and after.doubt) or (before and before.doubt):
            return Comparison(Relation.UNKNOWN, doubt=doubt)
        old, new = (guard.side() if guard else None for guard in (before, after))
        found = compare(old, new, prover, self._drifts)
        if doubt := self._outside_doubt(before, after):
            return replace(found, relation=found.relation if found.gained else Relation.UNKNOWN, doubt=doubt)
        return found

    def _outside_doubt(self, before: Guard | None, after: Guard | None) -> str:
        """What no reading of the rules can vouch for."""
        if after is None or after.is_frozen:
            return ""
        if self._engine_changes:
            return "Another engine will run the rule, and its code is not analysed."
        if after.policy.reference and after.policy.reference != (before and before.policy.reference):
            return "The rule will be read from another contract, whose owner can change it at any time."
        return ""

    def entry(
        self, before: Guard | None, after: Guard | None, comparison: Comparison | None, prover: Prover
    ) -> FunctionAccess | None:
        guard = after or before
        assert guard is not None
        found = comparison or Comparison(Relation.SAME)
        impact, gained, lost = Impact(), found.gained, found.lost
        if study := self._study(before, after, found, prover):
            impact, studied = study
            gained = self._stored_example(studied, impact.gaining, gained=True) or gained
            lost = self._stored_example(studied, impact.losing, gained=False) or lost
        if comparison is None and not impact:
            return None
        notes = (*filter(None, [found.doubt]), *self._notes(before, after))
        return FunctionAccess(
            guard.binding.target, guard.binding.function, found.relation, gained, lost, impact, notes
        )

    def _stored_example(self, fates: Fates, subjects: tuple[Address, ...], *, gained: bool) -> Example | None:
        """An example with a real subject is easier to believe, and to try."""
        if not subjects or self._stored_examples >= _MOST_STORED_EXAMPLES:
            return None
        self._stored_examples += 1
        return fates.example(subjects[0], gained=gained)

    def _study(
        self, before: Guard | None, after: Guard | None, found: Comparison, prover: Prover
    ) -> tuple[Impact, Fates] | None:
        guards = [guard for guard in (before, after) if guard]
        if found.relation is Relation.SAME and not (self._restored or self._resuspended):
            return None
        if any(guard.doubt for guard in guards):
            return None
        reads = [n for guard in guards for n in guard.nodes if isinstance(n, Attribute)]
        changed = [node for node in reads if (node.scope, node.name) in self._restored]
        if found.relation is Relation.SAME and not (changed or self._resuspended):
            return None
        study = Fates(before, after, prover, self._drifts)
        if not (changed or self._resuspended or found.relation is Relation.UNKNOWN):
            study.can_gain, study.can_lose = found.gained is not None, found.lost is not None
        if found.relation is not Relation.SAME or not all(isinstance(n.owner, Subject) for n in changed):
            return impact_on_everyone(study, self._crowd), study
        touched = {
            *self._resuspended,
            *(e for node in changed for e in self._restored[node.scope, node.name]),
        }
        subjects = sorted(each for each in touched if isinstance(each, Address))
        return impact_on(study, self._crowd.grouped(subjects, study.likeness)), study

    def _notes(self, before: Guard | None, after: Guard | None) -> Iterator[str]:
        if before and after:
            if before.is_frozen != after.is_frozen:
                yield "The target will be frozen." if after.is_frozen else "The target will be thawed."
            elif after.is_frozen:
                yield "The target stays frozen, so it denies everything until it is thawed."
            for meter in sorted(after.meters_read & self._drifts.keys()):
                yield f"The meter {quoted(meter)} {_DRIFT_NOTES[self._drifts[meter]]} from now on."
            return
        guard = after or before
        assert guard is not None
        was, now = (context.targets.get(guard.binding.target) for context in (self._old, self._new))
        if was and now and was.address != now.address:
            yield f"The target moves from {was.address} to {now.address}."
        elif was and now and was.pattern != now.pattern:
            yield f"The target's pattern changes from {was.pattern} to {now.pattern}."
        else:
            yield "The function was not bound." if after else "The function will not be bound."
