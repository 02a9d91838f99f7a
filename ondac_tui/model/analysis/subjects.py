"""The subjects that a context knows, and which of them a rule cannot tell apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from ondac_tui.model.context import Context
from ondac_tui.policy.analysis.attributes import Column
from ondac_tui.policy.analysis.codes import made_up_address
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.syntax import Attribute, Constant, ParameterUse, Subject, children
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
        self.own: list[Column] = []
        self._places: dict[Address, list[Hashable]] = defaultdict(list)
        names_subject = any(map(_names_subject, sides))
        for number, side in enumerate(sides):
            assert side.store is not None
            for node in dict.fromkeys(side.nodes()):
                if isinstance(node, Attribute) and isinstance(node.owner, Subject):
                    self.own.append(side.store.column(node.scope, node.name))
            if names_subject:
                for index, (address, detail) in enumerate(_occurrences(side)):
                    self._places[address].append((number, index if detail is None else detail))

    @property
    def mentioned(self) -> list[Address]:
        """Addresses that a rule may hold the subject against, such as an owner's."""
        return list(self._places)

    def key(self, subject: Address) -> Hashable:
        return (*(column.get(subject) for column in self.own), self.places(subject))

    def places(self, subject: Address) -> Hashable:
        return tuple(self._places.get(subject, ()))


class Crowd:
    """The known subjects of some contexts, in groups that rules treat alike."""

    def __init__(self, *contexts: Context) -> None:
        self._known = dict.fromkeys(known_subjects(*contexts))
        self._suspended = [context.suspended for context in contexts if context.suspended]
        # Most rules read the same few attributes. The columns are kept so that their ids stay unique.
        self._shared: dict[frozenset[int], tuple[list[Column], list[list[Address]]]] = {}

    def groups(self, likeness: Likeness) -> list[list[Address]]:
        if likeness.mentioned:
            return self.grouped(self._known, likeness)
        columns = frozenset(map(id, likeness.own))
        if columns not in self._shared:
            self._shared[columns] = likeness.own, self.grouped(self._known, likeness)
        return self._shared[columns][1]

    def outsiders(self, likeness: Likeness) -> list[list[Address]]:
        """The addresses that a rule mentions and the contexts do not know."""
        unknown = (each for each in likeness.mentioned if each not in self._known and each != ANYONE_ELSE)
        return self.grouped(unknown, likeness)

    def grouped(self, subjects: Iterable[Address], likeness: Likeness) -> list[list[Address]]:
        groups: dict[Hashable, list[Address]] = defaultdict(list)
        for subject in subjects:
            groups[likeness.key(subject), *(subject in each for each in self._suspended)].append(subject)
        return list(groups.values())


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
