"""Taking one difference back out of a staged context."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ondac_tui.errors import OndacError
from ondac_tui.model import edits, renames
from ondac_tui.model.context import Binding, Context
from ondac_tui.model.describing import Describer, binding_name
from ondac_tui.model.diff import VALUE_SECTIONS, Difference, changed_keys, diff
from ondac_tui.model.validation import validate
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address

Key = TypeVar("Key")
Entry = TypeVar("Entry")

_SCOPES = {section: scope for scope, section in VALUE_SECTIONS.items()}
_DEPENDENT = "Other staged changes depend on this one."


def unstage(live: Context, staged: Context, difference: Difference) -> Context:
    """`staged` without `difference`. Refused where that would break what stays staged."""
    differences = diff(live, staged)
    if difference not in differences:
        raise OndacError(f"The change to {difference.name} is no longer staged.")
    try:
        rest = _Reversal(live, staged, differences, difference).context()
    except OndacError as error:
        raise OndacError(f"{_DEPENDENT} {error.cause}", "Unstage those first.") from error
    standing = {problem.message for problem in validate(staged)}
    if broken := [problem for problem in validate(rest) if problem.message not in standing]:
        raise OndacError(f"{_DEPENDENT} Without it: {broken[0]}", "Unstage those first.")
    return rest


def _put(entries: Mapping[Key, Entry], key: Key, entry: Entry | None) -> Mapping[Key, Entry]:
    """None removes the entry."""
    if entry is None:
        return {other: kept for other, kept in entries.items() if other != key}
    return {**entries, key: entry}


class _Reversal:
    """A difference holds only words, so its entry is found again by the name that the diff gave it."""

    def __init__(
        self, live: Context, staged: Context, all_of_them: list[Difference], one: Difference
    ) -> None:
        self.live, self.staged, self.one = live, staged, one
        self.describe = Describer(live, staged)
        self._renames = [each for each in all_of_them if each.renamed_from is not None]

    def context(self) -> Context:
        live, staged, section, name = self.live, self.staged, self.one.section, self.one.name
        match section:
            case "engine":
                return replace(staged, engine=live.engine)
            case "frozen":
                return edits.set_frozen(staged, name, self.one.kind == "removed")
            case "suspended":
                identity = self._member(live.suspended or frozenset(), staged.suspended or frozenset())
                return edits.set_suspended(staged, identity, self.one.kind == "removed")
            case "meters":
                return replace(staged, meters=_put(staged.meters, name, live.meters.get(name)))
            case "names":
                address = Address.parse(name)
                return replace(staged, names=_put(staged.names, address, live.names.get(address)))
            case "cases":
                former = self.one.renamed_from or name
                cases = _put(_put(staged.cases, name, None), former, live.cases.get(former))
                return replace(staged, cases=cases)
        reversals: Mapping[str, Callable[[], Context]] = {
            "administration": self._administration,
            "attributes": self._attribute,
            "policies": self._policy,
            "parameters": self._parameter,
            "targets": self._target,
            "bindings": self._binding,
        }
        return reversals.get(section, self._value)()

    def _former(self, section: str, name: str) -> str:
        found = (e.renamed_from for e in self._renames if (e.section, e.name) == (section, name))
        return next(found, None) or name

    def _present(self, section: str, name: str) -> str:
        return next((e.name for e in self._renames if (e.section, e.renamed_from) == (section, name)), name)

    def _member(self, old: frozenset[Address], new: frozenset[Address]) -> Address:
        return next(each for each in old ^ new if self.describe.value(each) == self.one.name)

    def _administration(self) -> Context:
        old, new = self.live.administration, self.staged.administration
        assert old is not None
        assert new is not None
        if self.one.name == "threshold":
            new = replace(new, threshold=old.threshold)
        elif self.one.name == "delay":
            new = replace(new, delay=old.delay)
        else:
            member = self._member(old.administrators, new.administrators)
            new = replace(new, administrators=new.administrators ^ {member})
        return edits.set_administration(self.staged, new)

    def _attribute(self) -> Context:
        word, _, name = self.one.name.partition(".")
        scope = Scope(word)
        if self.one.renamed_from:
            return renames.rename_attribute(self.staged, scope, name, self.one.renamed_from.partition(".")[2])
        old, new = self.live.attributes.get((scope, name)), self.staged.attributes.get((scope, name))
        if old is None:
            return edits.delete_attribute(self.staged, scope, name)
        context = edits.set_attribute(self.staged, scope, name, old)
        if new is not None and new.type is old.type:
            return context
        # The values went with the declaration, and come back with it.
        stored = edits.entities(self.live, scope).items()
        return edits.set_values(
            context, scope, {key: {name: had[name]} for key, had in stored if name in had}
        )

    def _policy(self) -> Context:
        live, staged, name = self.live, self.staged, self.one.name
        if name not in live.policies and name not in staged.policies:
            name = name.removesuffix(".description")
            old, new = live.policies.get(self._former("policies", name)), staged.policies.get(name)
            if new is None:
                raise OndacError(f"The policy {name} is deleted.")
            return edits.set_policy(staged, name, replace(new, description=old.description if old else ""))
        former = self.one.renamed_from or name
        old, new = live.policies.get(former), staged.policies.get(name)
        if old is None:
            return edits.delete_policy(staged, name)
        if new is None:
            return edits.set_policy(staged, name, old)
        restored = edits.set_policy(staged, name, replace(new, rule=old.rule, reference=old.reference))
        return edits.rename_policy(restored, name, former)

    def _parameter(self) -> Context:
        # A policy's name may hold dots too.
        for policy, new in self.staged.policies.items():
            old = self.live.policies.get(self._former("policies", policy))
            before = old.parameters if old else {}
            for name in changed_keys(before, new.parameters):
                if f"{policy}.{name}" != self.one.name:
                    continue
                if self.one.renamed_from:
                    former = self.one.renamed_from.removeprefix(f"{policy}.")
                    return renames.rename_parameter(self.staged, policy, name, former)
                parameters = _put(new.parameters, name, before.get(name))
                return edits.set_policy(self.staged, policy, replace(new, parameters=parameters))
        raise OndacError("Its policy is deleted.")

    def _target(self) -> Context:
        live, staged, name = self.live, self.staged, self.one.name
        if name not in live.targets and name not in staged.targets:
            name = name.removesuffix(".functions")
            old, new = live.targets.get(self._former("targets", name)), staged.targets.get(name)
            if new is None:
                raise OndacError(f"The target {name} is deleted.")
            return edits.set_target(staged, name, replace(new, functions=old.functions if old else ()))
        former = self.one.renamed_from or name
        old, new = live.targets.get(former), staged.targets.get(name)
        if old is None:
            return edits.delete_target(staged, name)
        if new is None:
            # A target that comes back must not come back thawed.
            return edits.set_frozen(edits.set_target(staged, name, old), name, name in (live.frozen or ()))
        restored = edits.set_target(staged, name, replace(old, functions=new.functions))
        return edits.rename_target(restored, name, former)

    def _binding(self) -> Context:
        def moved(binding: Binding) -> Binding:
            target, policy = (
                self._present("targets", binding.target),
                self._present("policies", binding.policy),
            )
            return replace(binding, target=target, policy=policy)

        old = {each.key: each for each in map(moved, self.live.bindings.values())}
        new = self.staged.bindings
        key = next(k for k in changed_keys(old, new) if binding_name(new.get(k) or old[k]) == self.one.name)
        rest = replace(self.staged, bindings=_put(new, key, None)) if key in new else self.staged
        return edits.set_binding(rest, old[key]) if key in old else rest

    def _value(self) -> Context:
        scope = _SCOPES[self.one.section]
        old, new = edits.entities(self.live, scope), edits.entities(self.staged, scope)
        nothing: Mapping[str, Any] = {}
        entity, name = next(
            (entity, name)
            for entity in changed_keys(old, new)
            for name in changed_keys(old.get(entity, nothing), new.get(entity, nothing))
            if self.one.name == (name if entity is None else f"{self.describe.entity(entity)}.{name}")
        )
        return edits.set_value(self.staged, scope, entity, name, old.get(entity, nothing).get(name))
