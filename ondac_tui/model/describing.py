"""The entries of a context as people read them in a diff or a conflict."""

from __future__ import annotations

import json
from functools import cached_property

from ondac_tui.model.context import Administration, Binding, Case, Context, Policy, Target
from ondac_tui.model.identity import address_book
from ondac_tui.model.typed_values import show_period
from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.schema import Declaration, Meter, Parameter
from ondac_tui.policy.values import Address, ResourceId, Value


class Describer:
    """A name stands alone only if every version agrees on it: a change cannot hide behind a name it gives."""

    def __init__(self, *versions: Context) -> None:
        self._books = [address_book(version) for version in versions]

    @cached_property
    def _names(self) -> set[str]:
        return {name for book in self._books for name in book.values()}

    def entity(self, entity: ResourceId) -> str:
        if not isinstance(entity, Address):
            return show_value(entity) if entity in self._names else str(entity)
        names = [book.get(entity) for book in self._books]
        name = next((name for name in reversed(names) if name), None)
        if name is None:
            return str(entity)
        return name if len(set(names)) == 1 else f"{name} ({entity})"

    def versions(self, *entries: object) -> list[str | None]:
        """One entry as it changes. A parameter's type is said only where that changes too."""
        held = [(each.type, each.value) for each in entries if isinstance(each, Parameter)]
        values = [value for type, value in held if type is held[0][0] and value is not None]
        return [self.entry(each) for each in (values if len(values) == len(entries) else entries)]

    def entry(self, entry: object) -> str | None:
        """None for an entry that is absent."""
        match entry:
            case bool() | int() | str() | Address() | frozenset():
                return self.value(entry)
            case Declaration():
                return entry.type + (
                    "" if entry.default is None else f", default {self.value(entry.default)}"
                )
            case Parameter(value=None):
                return f"{entry.type}, from the request"
            case Parameter(value=value) if value is not None:
                return f"{entry.type} {self.value(value)}"
            case Meter():
                return f"per {entry.per}, every {show_period(entry.period)}"
            case Policy(reference=None):
                return entry.rule
            case Policy(reference=reference) if reference is not None:
                return (
                    f"the rule {show_value(reference.name)} of {reference.source}, whose owner can change it"
                )
            case Target():
                return f"{entry.address}, {entry.pattern}"
            case Binding():
                return _binding(entry)
            case Case():
                request = json.dumps(dict(entry.request), ensure_ascii=False, sort_keys=True)
                return f"{'permit' if entry.expect else 'deny'} {request}"
            case Administration():
                members = self.value(entry.administrators)
                return f"{entry.threshold} of {members}, delay {show_period(entry.delay)}"
            case _:
                return None

    def value(self, value: Value) -> str:
        if isinstance(value, frozenset):
            return "{" + ", ".join(self.value(item) for item in sorted(value)) + "}"
        if isinstance(value, Address):
            label = self.entity(value)
            return label if str(value) in label else f"{label} ({value.short})"
        return show_value(value, like=guess_like(value) if isinstance(value, int) else None)


def binding_name(binding: Binding) -> str:
    return f"{binding.target}.{binding.function.canonical}"


def _binding(binding: Binding) -> str:
    parts = [f"policy {binding.policy}"]
    if binding.resource:
        parts.append(f"resource {binding.resource}")
    parts += [f"charges {meter} with {term}" for meter, term in sorted(binding.charges.items())]
    return ", ".join(parts)
