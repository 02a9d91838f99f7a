"""The subjects that a context knows, and which of them a rule cannot tell apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from ondac_tui.model.context import Context
from ondac_tui.policy.analysis.attributes import Column
from ondac_tui.policy.analysis.codes import made_up_address
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.syntax import Attribute, Constant, ParameterUse, Subject, ViewCall, children
from ondac_tui.policy.values import Address, Value

# Stands for every address that the context does not know.
ANYONE_ELSE = made_up_address(())


def known_subjects(*contexts: Context) -> list[Address]:
    """Those with attributes, a name or a suspension. A name alone does not make a target a subject."""
    known: dict[Address, None] = {}
    for context in contexts:
        targets = {target.address for target in context.targets.values()}
        named = (address for address in context.names if address not in targets)
        known.update(dict.fromkeys((*context.subjects, *named, *sorted(context.suspended or ()))))
    known.pop(ANYONE_ELSE, None)
    return list(known)


def _addresses(value: Value | None) -> Iterator[Address]:
    return (
        each for each in (value if isinstance(value, frozenset) else (value,)) if isinstance(each, Address)
    )


class Likeness:
    """Two subjects with one `key` can be swapped for each other without any of the rules noticing."""

    def __init__(self, sides: Sequence[Side]) -> None:
        # The columns read from the subject itself; and, for each address, everywhere else that it occurs.
        self._own: list[Column] = []
        self._places: dict[Address, list[Hashable]] = defaultdict(list)
        self.contracts: set[Address] = set()
        names_subject = any(map(_names_subject, sides))
        for number, side in enumerate(sides):
            assert side.store is not None
            for node in dict.fromkeys(side.nodes()):
                if isinstance(node, Attribute) and isinstance(node.owner, Subject):
                    self._own.append(side.store.column(node.scope, node.name))
                elif isinstance(node, ViewCall) and isinstance(node.contract, ParameterUse):
                    self.contracts.update(_addresses(side.bound.schema.parameters[node.contract.name].value))
            if names_subject:
                for index, (address, detail) in enumerate(_occurrences(side)):
                    self._places[address].append((number, index if detail is None else detail))

    @property
    def mentioned(self) -> list[Address]:
        """Addresses that a rule may hold the subject against, such as an owner's."""
        return list(self._places)

    def key(self, subject: Address) -> Hashable:
        return (*(column.get(subject) for column in self._own), self.places(subject))

    def places(self, subject: Address) -> Hashable:
        return tuple(self._places.get(subject, ()))


def _names_subject(side: Side) -> bool:
    """Whether the subject is used for more than reading its attributes."""
    parents = (node for node in side.nodes() if not isinstance(node, Attribute))
    return any(isinstance(child, Subject) for node in parents for child in children(node))


def _occurrences(side: Side) -> Iterator[tuple[Address, Hashable]]:
    """Each address with a token for its place; None for a place that holds only one."""
    assert side.store is not None
    schema = side.bound.schema
    yield side.target, None
    for position, node in enumerate(dict.fromkeys(side.nodes())):
        if isinstance(node, Constant):
            yield from ((address, None) for address in _addresses(node.value))
        elif isinstance(node, ParameterUse):
            yield from ((address, node.name) for address in _addresses(schema.parameters[node.name].value))
        elif isinstance(node, Attribute):
            default = schema.attributes[node.scope, node.name].default
            yield from ((address, None) for address in _addresses(default))
            for entity, value in side.store.column(node.scope, node.name).items():
                yield from ((address, (position, "held by", entity)) for address in _addresses(value))
                if isinstance(entity, Address) and not isinstance(node.owner, Subject):
                    yield entity, (position, "holds", value)
