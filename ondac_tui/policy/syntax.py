"""The one syntax tree that the parser builds, the checker types, and every later stage reads.

Nodes compare by meaning: spans and spellings are left out. Chains such as `a or b or c` and
`a + b - c` are one node, so a long rule is not a deep tree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from enum import StrEnum
from operator import attrgetter
from typing import Any, Literal, NamedTuple, cast, get_args

from ondac_tui.policy.values import Address, Element, Type


class Span(NamedTuple):
    """Character offsets into the rule's text; `end` is exclusive."""

    start: int
    end: int


NOWHERE = Span(0, 0)


class Scope(StrEnum):
    SUBJECT = "subject"
    RESOURCE = "resource"
    STATE = "state"


@dataclass(frozen=True, slots=True, kw_only=True)
class Node:
    span: Span = field(default=NOWHERE, compare=False, repr=False)
    # None until the checker has seen the node.
    type: Type | None = None


@dataclass(frozen=True, slots=True)
class Constant(Node):
    value: bool | int | str | Address
    # As it was written, such as `1.5 ether`.
    spelling: str = field(default="", compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class SetLiteral(Node):
    """Its items may be any terms; one undefined item makes the set undefined."""

    items: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Subject(Node):
    pass


@dataclass(frozen=True, slots=True)
class Attribute(Node):
    scope: Scope
    name: str
    # The address whose attribute this is; None outside the subject scope.
    owner: Expr | None = None


@dataclass(frozen=True, slots=True)
class Argument(Node):
    """`args.order.amount`. The checker decides which dots are fields and which are attributes."""

    path: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Env(Node):
    name: Literal["time", "block", "chain", "value"]


@dataclass(frozen=True, slots=True)
class ParameterUse(Node):
    name: str


@dataclass(frozen=True, slots=True)
class Used(Node):
    meter: str


@dataclass(frozen=True, slots=True)
class ViewCall(Node):
    """Both forms of view call. Once checked, it has an ABI type for each argument and the result."""

    contract: Expr
    name: str
    arguments: tuple[Expr, ...]
    argument_types: tuple[str, ...] = ()
    result_type: str = ""
    explicit: bool = field(default=False, compare=False)


@dataclass(frozen=True, slots=True)
class Has(Node):
    attribute: Attribute


@dataclass(frozen=True, slots=True)
class Subset(Node):
    part: Expr
    whole: Expr


@dataclass(frozen=True, slots=True)
class Not(Node):
    operand: Expr


@dataclass(frozen=True, slots=True)
class Logic(Node):
    """Two or more operands. `implies` groups to the right: all but the last are premises."""

    operator: Literal["and", "or", "implies"]
    operands: tuple[Expr, ...]


Comparator = Literal["==", "!=", "<", "<=", ">", ">=", "in", "not in"]


@dataclass(frozen=True, slots=True)
class Compare(Node):
    operator: Comparator
    left: Expr
    right: Expr


ArithmeticOperator = Literal["+", "-", "*", "/", "%"]


@dataclass(frozen=True, slots=True)
class Arithmetic(Node):
    """Operators of one precedence, applied left to right; one fewer than the operands."""

    operators: tuple[ArithmeticOperator, ...]
    operands: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Concat(Node):
    operands: tuple[Expr, ...]


Expr = (
    Constant
    | SetLiteral
    | Subject
    | Attribute
    | Argument
    | Env
    | ParameterUse
    | Used
    | ViewCall
    | Has
    | Subset
    | Not
    | Logic
    | Compare
    | Arithmetic
    | Concat
)


def type_of(node: Expr) -> Type:
    assert node.type is not None, "the checker types every node"
    return node.type


def constants_of(node: Expr) -> list[Element] | None:
    """The items of a set literal that holds nothing but constants."""
    if not isinstance(node, SetLiteral):
        return None
    values: list[Element] = [item.value for item in node.items if isinstance(item, Constant)]
    return values if len(values) == len(node.items) else None


# A table, since a `match` tries the classes one by one, and this runs for each node on each keystroke.
_CHILDREN: dict[type[Node], Callable[[Any], tuple[Expr, ...]]] = {
    SetLiteral: attrgetter("items"),
    Attribute: lambda node: () if node.owner is None else (node.owner,),
    ViewCall: lambda node: (node.contract, *node.arguments),
    Has: lambda node: (node.attribute,),
    Subset: attrgetter("part", "whole"),
    Not: lambda node: (node.operand,),
    Compare: attrgetter("left", "right"),
    **dict.fromkeys((Logic, Arithmetic, Concat), attrgetter("operands")),
}
_OWN_FIELDS = {kind: [each.name for each in fields(kind) if not each.kw_only] for kind in get_args(Expr)}


def children(node: Expr) -> tuple[Expr, ...]:
    below = _CHILDREN.get(type(node))
    return below(node) if below else ()


def walk(root: Expr) -> Iterator[Expr]:
    """Every node, parents first, left to right."""
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        if below := _CHILDREN.get(type(node)):
            pending += below(node)[::-1]


def moved(node: Expr, by: int) -> Expr:
    """The same tree, for text that stands `by` characters further on."""
    kind: type[Any] = type(node)
    parts = []
    for name in _OWN_FIELDS[kind]:
        part = getattr(node, name)
        if isinstance(part, Node):
            part = moved(cast("Expr", part), by)
        elif type(part) is tuple and part and isinstance(part[0], Node):
            part = tuple([moved(each, by) for each in part])
        parts.append(part)
    start, end = node.span
    return cast("Expr", kind(*parts, span=Span(start + by, end + by), type=node.type))
