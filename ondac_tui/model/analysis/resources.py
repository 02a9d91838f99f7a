"""Sorting stored resources into the few kinds that a subject's residual can tell apart.

A table of a thousand resources is slow in the solver, and it would be asked again for each subject.
Here a set of resources is the bits of one integer, and only one of each kind goes on to the solver.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from ondac_tui.policy import syntax as s
from ondac_tui.policy.analysis.attributes import Column
from ondac_tui.policy.analysis.residual import Residual
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.evaluator import evaluate
from ondac_tui.policy.request import Request
from ondac_tui.policy.values import Address, ResourceId, Type, Value


class FixedResource:
    """A store and a world in which the target has the attributes of one resource, or of none."""

    def __init__(self, side: Side, resource: ResourceId | None) -> None:
        assert side.store is not None
        self._store, self.resource = side.store, resource
        self.side = Side(replace(side.bound, resource=None), side.target, self)

    def column(self, scope: s.Scope, name: str) -> Column:
        if scope is not s.Scope.RESOURCE:
            return self._store.column(scope, name)
        value = self.stored(scope, None, name)
        return {} if value is None else {self.side.target: value}

    def stored(self, scope: s.Scope, entity: ResourceId | None, name: str) -> Value | None:
        return self._store.column(scope, name).get(self.resource if scope is s.Scope.RESOURCE else entity)

    def env(self, name: str) -> None:
        return None

    def used(self, meter: str, subject: Address) -> None:
        return None

    def view(self, contract: Address, data: bytes) -> None:
        return None


def _names_read(nodes: Iterator[s.Expr]) -> tuple[str, ...]:
    return tuple({n.name: None for n in nodes if isinstance(n, s.Attribute) and n.scope is s.Scope.RESOURCE})


def resource_type(sides: Sequence[Side]) -> Type | None:
    """The type of the one argument that names the resource, provided that it does nothing else."""
    naming = set()
    for side in sides:
        if _names_read(side.nodes()):
            argument, function = side.bound.resource, side.bound.schema.function
            if argument is None or function is None:
                return None
            naming.add((function.locate(argument.path), argument.type))
    if len(naming) != 1:
        return None
    [(location, type_)] = naming
    for side in sides:
        function = side.bound.schema.function
        if function and any(
            isinstance(n, s.Argument) and function.locate(n.path) == location for n in side.nodes()
        ):
            return None
    return type_


class Resources:
    """Every resource that an argument of one type can name, and None for all those that have no attribute."""

    def __init__(self, sides: Sequence[Side], type_: Type) -> None:
        kinds = {Type.STRING: (str, int), Type.UINT: (int,), Type.ADDRESS: (Address,)}[type_]
        stored = (
            entity
            for side in sides
            for name in _names_read(side.nodes())
            for entity in (side.store.column(s.Scope.RESOURCE, name) if side.store else ())
        )
        self._ids: list[ResourceId | None] = [
            *(e for e in dict.fromkeys(stored) if isinstance(e, kinds)),
            None,
        ]
        self._splitters = {id(side): _Splitter(side, self._ids) for side in sides}

    def one_of_each_kind(
        self, subject: Address, residuals: Sequence[tuple[Side, Residual]]
    ) -> list[ResourceId | None]:
        kinds = [(1 << len(self._ids)) - 1]
        for side, residual in residuals:
            for atom in (*_atoms(residual.condition), *residual.charges):
                parts = self._splitters[id(side)].parts(atom, subject)
                kinds = list(_refined(kinds, parts))
        return [self._ids[_lowest(kind)] for kind in kinds]


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


def _refined(kinds: list[int], parts: Sequence[int]) -> Iterator[int]:
    for rest in kinds:
        for part in parts if rest & (rest - 1) else ():
            if shared := rest & part:
                yield shared
                rest ^= shared
        if rest:
            yield rest


def _atoms(node: s.Expr) -> Iterator[s.Expr]:
    if isinstance(node, s.Logic | s.Not):
        for child in s.children(node):
            yield from _atoms(child)
    else:
        yield node


class _Splitter:
    def __init__(self, side: Side, ids: Sequence[ResourceId | None]) -> None:
        self._ids, self._world = ids, FixedResource(side, None)
        self._by_values: dict[tuple[str, ...], dict[tuple[Value | None, ...], int]] = {}
        self._by_element: dict[str, dict[Hashable, int]] = {}
        self._by_truth: dict[Hashable, list[int]] = {}

    def parts(self, atom: s.Expr, subject: Address) -> Sequence[int]:
        """Disjoint sets of resources. The atom is the same within each, and within those left over."""
        if lookup := _lookup(atom, subject):
            name, wanted = lookup
            holders, matching = self._holders(name), 0
            for element in wanted:
                matching |= holders.get(element, 0)
            return [matching, holders.get(None, 0)]
        nodes = list(s.walk(atom))
        names = _names_read(iter(nodes))
        if not names:
            return ()
        groups = list(self._groups(names).values())
        if any(map(_is_open, nodes)):
            return groups
        key = (atom, subject if any(isinstance(node, s.Subject) for node in nodes) else None)
        if key not in self._by_truth:
            side, merged = self._world.side, defaultdict[Value | None, int](int)
            for group in groups:
                self._world.resource = self._ids[_lowest(group)]
                merged[evaluate(atom, side.bound, Request(subject, side.target, b""), self._world)] |= group
            self._by_truth[key] = list(merged.values())
        return self._by_truth[key]

    def _groups(self, names: tuple[str, ...]) -> dict[tuple[Value | None, ...], int]:
        if names not in self._by_values:
            groups = self._by_values[names] = defaultdict(int)
            for position, resource in enumerate(self._ids):
                self._world.resource = resource
                groups[tuple(self._world.stored(s.Scope.RESOURCE, None, name) for name in names)] |= (
                    1 << position
                )
        return self._by_values[names]

    def _holders(self, name: str) -> dict[Hashable, int]:
        """By value or by element; under None, those that store nothing."""
        if name not in self._by_element:
            holders = self._by_element[name] = defaultdict(int)
            for (value,), group in self._groups((name,)).items():
                for element in value if isinstance(value, frozenset) else (value,):
                    holders[element] |= group
        return self._by_element[name]


def _is_open(node: s.Expr) -> bool:
    """A parameter that is left in a residual is a request's, or a large set; both count as open here."""
    return isinstance(node, s.Argument | s.Env | s.Used | s.ViewCall | s.ParameterUse)


def _lookup(atom: s.Expr, subject: Address) -> tuple[str, list[Hashable]] | None:
    """For an equality or a membership between a resource's attribute and constants: its name, and them."""
    if not isinstance(atom, s.Compare) or atom.operator not in ("==", "!=", "in", "not in"):
        return None
    for attribute, other in ((atom.left, atom.right), (atom.right, atom.left)):
        if isinstance(attribute, s.Attribute) and attribute.scope is s.Scope.RESOURCE:
            items = other.items if isinstance(other, s.SetLiteral) and "in" in atom.operator else (other,)
            if all(isinstance(item, s.Constant | s.Subject) for item in items):
                return attribute.name, [
                    item.value if isinstance(item, s.Constant) else subject for item in items
                ]
    return None
