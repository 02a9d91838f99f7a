"""Three-way merge: my staged change, carried over a change that overtook it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, TypeVar

from ondac_tui.model.context import Context, Policy
from ondac_tui.model.describing import Describer, binding_name
from ondac_tui.model.diff import VALUE_SECTIONS, changed_keys
from ondac_tui.model.edits import completed, entities, with_entities
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Value

Key = TypeVar("Key")
Entry = TypeVar("Entry")
# The base, mine and theirs.
Three = tuple[Entry, Entry, Entry]
Side = Literal["mine", "theirs"]
_VERSIONS = ("base", "mine", "theirs")


@dataclass(frozen=True, slots=True)
class Conflict:
    """Both sides changed one entry, in different ways. None: it is absent on that side."""

    section: str
    name: str
    base: str | None
    mine: str | None
    theirs: str | None

    def to_json(self) -> dict[str, object]:
        return asdict(self)

    def __str__(self) -> str:
        base, mine, theirs = (
            "absent" if side is None else side for side in (self.base, self.mine, self.theirs)
        )
        return f"{self.section} {self.name}: was {base}; yours is {mine}; theirs is {theirs}"


@dataclass(frozen=True, slots=True)
class Merge:
    # It holds the preferred side of each conflict. Two valid changes can merge into an invalid context.
    context: Context
    conflicts: tuple[Conflict, ...]


def merge(base: Context, mine: Context, theirs: Context, prefer: Side = "mine") -> Merge:
    """Entries merge one by one, a policy part by part, and a set element by element."""
    return _merge((base, mine, theirs), lambda _: prefer)


def settle(versions: Three[Context], conflict: Conflict, keep: Side) -> tuple[Context, Context]:
    """A new base and a new side of mine, whose merge with theirs has every conflict but this one."""

    def merged(this: str, others: str) -> Context:
        return _merge(versions, lambda each: this if each == conflict else others).context

    # The new base is theirs, but for the old base's entry wherever a conflict stays.
    base = merge(merged("theirs", "theirs"), merged("theirs", "base"), versions[2]).context
    return base, merged(keep, "mine")


def _merge(versions: Three[Context], choose: Callable[[Conflict], str]) -> Merge:
    base, mine, theirs = versions
    merger = _Merger((base, completed(mine, base), completed(theirs, base)), choose)
    context = merger.context()
    return Merge(context, tuple(merger.conflicts))


def _each(versions: Three[Any], part: Callable[[Any], Entry]) -> Three[Entry]:
    return part(versions[0]), part(versions[1]), part(versions[2])


def _same(one: object, other: object) -> bool:
    # In Python, True equals 1.
    return one is other or (type(one) is type(other) and one == other)


def _adds(base: Mapping[str, Value], side: Mapping[str, Value]) -> bool:
    return any(not _same(base.get(name), value) for name, value in side.items())


def _merged_set(sets: Three[Any]) -> frozenset[Any] | None:
    """None unless all three are sets of one type, or absent."""
    if not all(each is None or isinstance(each, frozenset) for each in sets):
        return None
    base, mine, theirs = _each(sets, lambda each: each or frozenset())
    if len({type(item) for item in base | mine | theirs}) > 1:
        return None
    return frozenset((theirs - (base - mine)) | (mine - base))


def _merged_mapping(
    versions: Three[Mapping[Key, Entry]], pick: Callable[[Key, Three[Entry | None]], Entry | None]
) -> Mapping[Key, Entry]:
    base, mine, theirs = versions
    if theirs is base:
        return mine
    changed = changed_keys(base, mine)
    if not changed:
        return theirs
    merged = dict(theirs)
    for key in changed:
        entry = pick(key, (base.get(key), mine.get(key), theirs.get(key)))
        if entry is None:
            merged.pop(key, None)
        else:
            merged[key] = entry
    return merged


class _Merger:
    def __init__(self, versions: Three[Context], choose: Callable[[Conflict], str]) -> None:
        self.versions = versions
        self.choose = choose
        self.describe = Describer(*versions)
        self.conflicts: list[Conflict] = []

    def context(self) -> Context:
        versions = self.versions
        merged = Context(
            administration=self._pick(
                "administration", "administration", _each(versions, lambda each: each.administration)
            ),
            engine=self._pick("engine", "engine", _each(versions, lambda each: each.engine)),
            suspended=self._pick("suspended", "suspended", _each(versions, lambda each: each.suspended)),
            attributes=self._section("attributes", lambda key: ".".join(key)),
            meters=self._section("meters"),
            policies=_merged_mapping(_each(versions, lambda each: each.policies), self._policy),
            targets=self._section("targets"),
            bindings=_merged_mapping(
                _each(versions, lambda each: each.bindings),
                lambda _, three: self._pick("bindings", binding_name(next(filter(None, three))), three),
            ),
            names=self._section("names"),
            cases=self._section("cases"),
        )
        for scope in VALUE_SECTIONS:
            merged = with_entities(merged, scope, self._stored(scope))
        return replace(merged, frozen=self._frozen(merged))

    def _pick(self, section: str, name: str, three: Three[Any]) -> Any:
        base, mine, theirs = three
        if _same(mine, base) or _same(mine, theirs):
            return theirs
        if _same(theirs, base):
            return mine
        if (elements := _merged_set(three)) is not None:
            return elements
        if all(
            isinstance(each, Parameter) and each.type is mine.type and each.type.is_set
            for each in (mine, base, theirs)
        ):
            values = _each(three, lambda each: each.value)
            if None not in values:
                return replace(mine, value=_merged_set(values))
        return self._chosen(Conflict(section, name, *self.describe.versions(*three)), three)

    def _chosen(self, conflict: Conflict, three: Three[Entry]) -> Entry:
        self.conflicts.append(conflict)
        return three[_VERSIONS.index(self.choose(conflict))]

    def _section(self, section: str, label: Callable[[Any], str] = str) -> Mapping[Any, Any]:
        return _merged_mapping(
            _each(self.versions, lambda each: getattr(each, section)),
            lambda key, three: self._pick(section, label(key), three),
        )

    def _policy(self, name: str, three: Three[Policy | None]) -> Any:
        if None in three:
            return self._pick("policies", name, three)
        rule = self._pick("policies", name, _each(three, lambda p: Policy(p.rule, reference=p.reference)))
        description = self._pick("policies", f"{name}.description", _each(three, lambda p: p.description))
        parameters = _merged_mapping(
            _each(three, lambda policy: policy.parameters),
            lambda key, parameter: self._pick("parameters", f"{name}.{key}", parameter),
        )
        return replace(rule, description=description, parameters=parameters)

    def _stored(self, scope: Scope) -> Mapping[Any, Mapping[str, Value]]:
        def merged(entity: Any, three: Three[Mapping[str, Value] | None]) -> Mapping[str, Value] | None:
            label = "" if entity is None else self.describe.entity(entity)
            base, mine, theirs = three
            # Values that one side adds would bring back an entity that the other side removed.
            if entity is not None and base and not (mine and theirs) and _adds(base, mine or theirs or {}):
                return self._chosen(
                    Conflict(VALUE_SECTIONS[scope], label, *_each(three, self._values)), three
                )

            def value(name: str, values: Three[Value | None]) -> Any:
                picked = self._pick(
                    VALUE_SECTIONS[scope], name if entity is None else f"{label}.{name}", values
                )
                return None if picked == frozenset() else picked

            return _merged_mapping(_each(three, lambda values: values or {}), value) or None

        return _merged_mapping(_each(self.versions, lambda each: entities(each, scope)), merged)

    def _values(self, values: Mapping[str, Value] | None) -> str | None:
        return (
            ", ".join(f"{name} {self.describe.value(v)}" for name, v in sorted((values or {}).items()))
            or None
        )

    def _frozen(self, merged: Context) -> frozenset[str] | None:
        """Each side's freezes are put in the merged names first, so that a rename thaws nothing."""
        if all(version.frozen is None for version in self.versions):
            return None
        blank = replace(merged, frozen=None)
        return _merged_set(_each(self.versions, lambda version: completed(blank, version).frozen))
