"""Fields for a set that is too long for one line: add and remove some elements, or edit the whole list."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.identity import address_book
from ondac_tui.model.typed_values import write_text
from ondac_tui.policy.values import Type, Value
from ondac_tui.ui.dialogs.fields import brief, read_value, value_field, value_text
from ondac_tui.ui.dialogs.inputs import Field
from ondac_tui.wording import count_of

_LINE_CELLS = 50
# A longer list is not loaded into a text area, which checks it whole on each keystroke.
_MOST_LINES = 500
_AMEND, _REWRITE = "add or remove", "edit the list"

Applies = Callable[[Mapping[str, str]], bool]


def is_long_set(value: Value | None, context: Context) -> TypeGuard[frozenset[Any]]:
    if not isinstance(value, frozenset) or len(value) < 2:
        return False
    return len(value) > _LINE_CELLS or len(value_text(value, context)) > _LINE_CELLS


@dataclass(frozen=True)
class SetEntry:
    """Its fields are `value.NAME`, which chooses the way, and `add.NAME`, `remove.NAME` and `list.NAME`."""

    name: str
    type: Type
    elements: frozenset[Any]
    context: Context
    chain_id: int | None

    def fields(self, label: str, when: Applies = lambda _: True) -> list[Field]:
        way, count = f"value.{self.name}", len(self.elements)

        def shown_for(chosen: str) -> Applies:
            return lambda typed: when(typed) and typed[way] == chosen

        def amending(part: str) -> Field:
            name = f"{part}.{self.name}"
            field = value_field(name, f"  {part}", self.type, self.context, None, True, self.chain_id)
            return replace(field, when=shown_for(_AMEND))

        is_listable = count <= _MOST_LINES
        held = f"{count_of(count, 'element')}: {brief(self.elements, address_book(self.context), 2)}"
        return [
            Field(way, label, choices=(_AMEND, _REWRITE), hint=held, when=when),
            amending("add"),
            replace(amending("remove"), parse=self._read_members, complete=self._last_member),
            Field(
                f"list.{self.name}",
                "  list",
                "\n".join(self._texts()) if is_listable else "",
                self._read_lines,
                hint="one a line" if is_listable else f"one a line; it replaces all {count:,}",
                optional=is_listable,
                lines=True,
                when=shown_for(_REWRITE),
            ),
        ]

    def read(self, values: Mapping[str, Any]) -> frozenset[Any]:
        listed, added, removed = (
            frozenset(values[f"{part}.{self.name}"] or ()) for part in ("list", "add", "remove")
        )
        return listed if values[f"value.{self.name}"] == _REWRITE else (self.elements - removed) | added

    def _texts(self) -> list[str]:
        names = address_book(self.context)
        return sorted(write_text(frozenset({each}), names) for each in self.elements)

    def _read_lines(self, text: str) -> frozenset[Any]:
        lines = [read_value(line, self.type, self.context, self.chain_id) for line in text.split("\n")]
        return frozenset().union(*(each for each in lines if isinstance(each, frozenset)))

    def _read_members(self, text: str) -> frozenset[Any]:
        if strangers := (found := self._read_lines(text)) - self.elements:
            raise OndacError(f"The set does not hold {brief(strangers, address_book(self.context))}.")
        return found

    def _last_member(self, text: str) -> list[str]:
        earlier = text.removesuffix(text.rpartition(",")[2].lstrip())
        return [earlier + each for each in self._texts()]
