"""What differs between two contexts, as plain data for a screen or for JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Literal, TypeVar

from ondac_tui.model.context import Administration, Context, Policy, Target
from ondac_tui.model.describing import Describer, binding_name
from ondac_tui.model.edits import declarations, entities
from ondac_tui.model.rules import bindings_of
from ondac_tui.model.typed_values import resource_order, show_period
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Value

Key = TypeVar("Key")
Entry = TypeVar("Entry")
Kind = Literal["added", "removed", "changed"]

VALUE_SECTIONS = {Scope.STATE: "state", Scope.SUBJECT: "subjects", Scope.RESOURCE: "resources"}
SECTIONS = (
    *("administration", "engine", "frozen", "suspended", "attributes", "meters", "policies", "parameters"),
    *("targets", "bindings", *VALUE_SECTIONS.values(), "names", "cases"),
)
_SIGNS = {"added": "+", "removed": "-", "changed": "~"}
# A change to a set larger than this shows only the elements that come and go.
_WHOLE_SET = 8


@dataclass(frozen=True, slots=True)
class Difference:
    kind: Kind
    section: str
    name: str
    old: str | None
    new: str | None
    # Set where a rule's text comes, goes or changes.
    old_rule: str | None = None
    new_rule: str | None = None
    renamed_from: str | None = None

    def to_json(self) -> dict[str, object]:
        return asdict(self)

    def __str__(self) -> str:
        name = self.name if self.renamed_from is None else f"{self.name} (renamed from {self.renamed_from})"
        sides = dict.fromkeys(side for side in (self.old, self.new) if side is not None)
        shown = " -> ".join(side.replace("\r", "").replace("\n", " ⏎ ") for side in sides)
        return f"{_SIGNS[self.kind]} {self.section} {name}: {shown}"


def diff(old: Context, new: Context) -> list[Difference]:
    """What `new` leaves at None stays as it is."""
    if old is new:
        return []
    return sorted(_Comparison(old, new).differences(), key=lambda each: SECTIONS.index(each.section))


def changed_keys(old: Mapping[Key, Entry], new: Mapping[Key, Entry]) -> list[Key]:
    if old is new:
        return []
    changed = [key for key, entry in new.items() if (was := old.get(key)) is not entry and was != entry]
    return changed + [key for key in old if key not in new]


def frozen_by_new_names(old: Context, new: Context) -> set[str]:
    """What is frozen in `old`. A freeze goes with the address, also where two targets swap their names."""
    names = {target.address: name for name, target in new.targets.items()}
    now = {name: names.get(target.address, name) for name, target in old.targets.items()}
    return {now.get(name, name) for name in old.frozen or ()}


def _difference(section: str, name: str, old: str | None, new: str | None) -> Difference:
    kind: Kind = "added" if old is None else "removed" if new is None else "changed"
    return Difference(kind, section, name, old, new)


def _renames(
    old: Mapping[str, Entry], new: Mapping[str, Entry], *tests: Callable[[str, str], bool]
) -> dict[str, str]:
    """Pair each name that went with one that came, by the surest test first. Old name to new."""
    pairs: dict[str, str] = {}
    came = [name for name in new if name not in old]
    for is_same in tests:
        for went in old:
            if went not in new and went not in pairs:
                match = next((name for name in came if is_same(went, name)), None)
                if match is not None:
                    pairs[went] = match
                    came.remove(match)
    return pairs


def _paired(
    old: Mapping[str, Entry], new: Mapping[str, Entry], renames: Mapping[str, str]
) -> Iterator[tuple[str, str | None, Entry | None, Entry | None]]:
    """Each entry that differs: its name, its former name if it had another, and both versions."""
    former = {came: went for went, came in renames.items()}
    for name in sorted(changed_keys(old, new)):
        if name not in renames:
            yield name, former.get(name), old.get(former.get(name, name)), new.get(name)


class _Comparison:
    def __init__(self, old: Context, new: Context) -> None:
        self.old, self.new = old, new
        self.describe = Describer(old, new)
        self.policy_renames = _renames(old.policies, new.policies, self._same_policy, self._same_bindings)
        self.target_renames = _renames(
            old.targets,
            new.targets,
            lambda went, came: old.targets[went].address == new.targets[came].address,
        )

    def differences(self) -> Iterator[Difference]:
        old, new = self.old, self.new
        if new.administration is not None:
            yield from self._administration(old.administration, new.administration)
        if new.engine is not None and new.engine != old.engine:
            yield _difference("engine", "engine", str(old.engine) if old.engine else None, str(new.engine))
        if new.frozen is not None:
            for name in sorted(frozen_by_new_names(old, new) ^ new.frozen):
                yield _membership("frozen", name, "frozen", came=name in new.frozen)
        if new.suspended is not None:
            for each in sorted((old.suspended or frozenset()) ^ new.suspended):
                name = self.describe.value(each)
                yield _membership("suspended", name, "suspended", came=each in new.suspended)
        for scope in VALUE_SECTIONS:
            yield from self._attributes(scope)
        # A meter under a new name starts from zero, so that is never shown as a mere rename.
        yield from self._entries("meters", old.meters, new.meters, {})
        for policy in _paired(old.policies, new.policies, self.policy_renames):
            yield from self._policy(*policy)
        for target in _paired(old.targets, new.targets, self.target_renames):
            yield from self._target(*target)
        yield from self._bindings()
        for address in sorted(changed_keys(old.names, new.names)):
            yield _difference("names", str(address), old.names.get(address), new.names.get(address))
        yield from self._entries("cases", old.cases, new.cases, _equal_renames(old.cases, new.cases))

    def _same_policy(self, went: str, came: str) -> bool:
        return self.old.policies[went] == self.new.policies[came]

    def _same_bindings(self, went: str, came: str) -> bool:
        """A renamed policy whose rule is the same but whose description or parameters are not."""
        old, new = self.old.policies[went], self.new.policies[came]
        return (old.rule, old.reference) == (new.rule, new.reference) and (
            {each.key for each in bindings_of(self.old, went)}
            == {each.key for each in bindings_of(self.new, came)}
        )

    def _administration(self, old: Administration | None, new: Administration) -> Iterator[Difference]:
        for each in sorted((old.administrators if old else frozenset()) ^ new.administrators):
            came = each in new.administrators
            yield _membership("administration", self.describe.value(each), "administrator", came=came)
        if old is None or old.threshold != new.threshold:
            before = f"{old.threshold} of {len(old.administrators)}" if old else None
            after = f"{new.threshold} of {len(new.administrators)}"
            yield _difference("administration", "threshold", before, after)
        if old is None or old.delay != new.delay:
            before = show_period(old.delay) if old else None
            yield _difference("administration", "delay", before, show_period(new.delay))

    def _entry(self, section: str, name: str, old: object, new: object) -> Difference:
        if isinstance(old, Parameter) and isinstance(new, Parameter) and old.type is new.type:
            sides = self._set_change(old.value, new.value)
        else:
            sides = self._set_change(old, new)
        return _difference(section, name, *(sides or self.describe.versions(old, new)))

    def _set_change(self, old: object, new: object) -> tuple[str, str] | None:
        if not (isinstance(old, frozenset) and isinstance(new, frozenset)) or len(old & new) <= _WHOLE_SET:
            return None
        kept = f"{len(old & new):,} unchanged"
        before, after = (
            f"{self.describe.value(only)} and {kept}" if only else kept for only in (old - new, new - old)
        )
        return before, after

    def _entries(
        self,
        section: str,
        old: Mapping[str, Entry],
        new: Mapping[str, Entry],
        renames: Mapping[str, str],
        prefix: str = "",
    ) -> Iterator[Difference]:
        for name, former, before, after in _paired(old, new, renames):
            entry = self._entry(section, prefix + name, before, after)
            yield entry if former is None else replace(entry, renamed_from=prefix + former)

    def _attributes(self, scope: Scope) -> Iterator[Difference]:
        old, new = declarations(self.old, scope), declarations(self.new, scope)
        before, after = entities(self.old, scope), entities(self.new, scope)

        column_before, column_after = cache(partial(_column, before)), cache(partial(_column, after))

        def is_renamed(went: str, came: str) -> bool:
            return old[went] == new[came] and column_before(went) == column_after(came)

        renames = _renames(old, new, is_renamed)
        yield from self._entries("attributes", old, new, renames, f"{scope}.")
        moved = {*renames, *renames.values()}
        for entity in sorted(changed_keys(before, after), key=resource_order):
            was, now = before.get(entity, {}), after.get(entity, {})
            prefix = "" if entity is None else f"{self.describe.entity(entity)}."
            for name in sorted(set(changed_keys(was, now)) - moved):
                yield self._entry(VALUE_SECTIONS[scope], prefix + name, was.get(name), now.get(name))

    def _policy(
        self, name: str, former: str | None, old: Policy | None, new: Policy | None
    ) -> Iterator[Difference]:
        entry = replace(self._entry("policies", name, old, new), renamed_from=former)
        if old is None or new is None or (old.rule, old.reference) != (new.rule, new.reference):
            yield replace(entry, old_rule=old.text if old else None, new_rule=new.text if new else None)
        elif former is not None:
            yield entry
        old, new = old or Policy(""), new or Policy("")
        if old.description != new.description:
            yield _difference(
                "policies", f"{name}.description", old.description or None, new.description or None
            )
        renames = _equal_renames(old.parameters, new.parameters)
        yield from self._entries("parameters", old.parameters, new.parameters, renames, f"{name}.")

    def _target(
        self, name: str, former: str | None, old: Target | None, new: Target | None
    ) -> Iterator[Difference]:
        entry = replace(self._entry("targets", name, old, new), renamed_from=former)
        if former is not None or entry.old != entry.new:
            yield entry
        before, after = old.functions if old else (), new.functions if new else ()
        if before != after:
            went = "; ".join(str(function) for function in before if function not in after)
            came = "; ".join(str(function) for function in after if function not in before)
            if not went and not came:
                went, came = ("; ".join(function.name for function in side) for side in (before, after))
            yield _difference("targets", f"{name}.functions", went or None, came or None)

    def _bindings(self) -> Iterator[Difference]:
        old, new = self.old.bindings, self.new.bindings
        if self.target_renames or self.policy_renames:
            moved = (
                replace(
                    binding,
                    target=self.target_renames.get(binding.target, binding.target),
                    policy=self.policy_renames.get(binding.policy, binding.policy),
                )
                for binding in old.values()
            )
            old = {binding.key: binding for binding in moved}
        found = []
        for key in changed_keys(old, new):
            before, after = old.get(key), new.get(key)
            entry = self._entry("bindings", binding_name(after or old[key]), before, after)
            if before and after and before.function != after.function:
                # The arguments' names decide which word of the call a rule reads.
                entry = replace(
                    entry, old=f"{before.function}: {entry.old}", new=f"{after.function}: {entry.new}"
                )
            elif after and not before and after.function.inputs:
                entry = replace(entry, new=f"{entry.new}, as {after.function}")
            found.append(entry)
        yield from sorted(found, key=lambda entry: entry.name)


def _membership(section: str, name: str, word: str, *, came: bool) -> Difference:
    return _difference(section, name, None if came else word, word if came else None)


def _equal_renames(old: Mapping[str, Entry], new: Mapping[str, Entry]) -> dict[str, str]:
    return _renames(old, new, lambda went, came: old[went] == new[came])


def _column(stored: Mapping[Key, Mapping[str, Value]], name: str) -> dict[Key, Value]:
    return {entity: values[name] for entity, values in stored.items() if name in values}
