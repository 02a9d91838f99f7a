"""Hypothesis strategies for well-typed rule text over one fixed schema, and for things to decide it on.

`rules()` reaches every kind of node, in every spelling. Values come from small pools with the edge cases
in them, so that comparisons often hold and a permit is about as common as a denial.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from random import Random

from hypothesis import strategies as st

from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.literals import quote
from ondac_tui.policy.request import Request
from ondac_tui.policy.schema import Declaration, Meter, Parameter, Schema
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Type, Value

FIRST, SECOND, THIRD = (Address(int(digit * 40, 16)) for digit in "abc")
TARGET = Address(0x7A46E7 << 136)
# The contract that view calls go to, as `$oracle`. `oracle_reply` says what it answers.
ORACLE = Address(0x04AC1E << 136)

ADDRESSES = (FIRST, SECOND, THIRD, Address(0), Address(2**160 - 1))
UINTS = (0, 1, 2, 3, 17, 255, 256, 10**18, 2**128, 2**255, MAX_UINT - 1, MAX_UINT)
STRINGS = ("", "a", "b", "ab", "17", "Zürich", 'q"\\', "x" * 31, "x" * 32, "x" * 33, "x" * 64)
# Only a request can carry these: a NUL, the two halves of "ü", a decomposed accent, and over 1 KiB.
RAW_STRINGS = ("a\0", "Z\udcc3", "\udcbcrich", "Zu\u0308rich", "x" * 1025)

FUNCTION = parse_function(
    "act(uint256 n, uint8 small, bytes blob, bool flag, address to, string s, bytes4 tag, uint64[2] pair,"
    " (uint256 amount, address to) order, (bool urgent, (string text, uint16 size) inner) note) payable"
)
# What a binding may name as its resource, and charge to a meter.
RESOURCES = ("", "args.n", "args.s", "args.to", "args.note.inner.text")
RESOURCE_IDS: tuple[ResourceId, ...] = (TARGET, FIRST, 0, 17, "a", "", "x" * 33)
CHARGES: tuple[Mapping[str, str], ...] = ({}, {"daily": "args.n"}, {"daily": "1", "total": "args.small - 1"})

_ATTRIBUTES = {
    "active": Declaration(Type.BOOL),
    "level": Declaration(Type.UINT),
    "role": Declaration(Type.STRING),
    "manager": Declaration(Type.ADDRESS),
    "banned": Declaration(Type.BOOL, False),
    "quota": Declaration(Type.UINT, 3),
    "ward": Declaration(Type.STRING, "ab"),
    "backup": Declaration(Type.ADDRESS, SECOND),
    "codes": Declaration(Type.UINT_SET),
    "teams": Declaration(Type.STRING_SET),
    "friends": Declaration(Type.ADDRESS_SET),
}
_PARAMETERS = {
    "open": Parameter(Type.BOOL, True),
    "limit": Parameter(Type.UINT, 17),
    "label": Parameter(Type.STRING, "ab"),
    "owner": Parameter(Type.ADDRESS, FIRST),
    "oracle": Parameter(Type.ADDRESS, ORACLE),
    "sizes": Parameter(Type.UINT_SET, frozenset({0, 17, MAX_UINT})),
    "labels": Parameter(Type.STRING_SET, frozenset({"", "a", "x" * 33})),
    "payees": Parameter(Type.ADDRESS_SET, frozenset({FIRST, SECOND})),
    "nobody": Parameter(Type.ADDRESS_SET, frozenset()),
    **{f"sent_{kind.name.lower()}": Parameter(kind, None) for kind in Type},
}
SCHEMA = Schema(
    {(scope, name): declaration for scope in Scope for name, declaration in _ATTRIBUTES.items()},
    {"daily": Meter("subject", 86_400), "total": Meter("context", 604_800)},
    _PARAMETERS,
    FUNCTION,
)

_LEAVES = {
    Type.BOOL: ("args.flag", "args.note.urgent"),
    Type.UINT: (
        *("args.n", "args.small", "args.tag", "args.order.amount", "args.note.inner.size"),
        *("env.time", "env.block", "env.chain", "env.value", "used.daily", "used.total"),
    ),
    Type.STRING: ("args.s", "args.note.inner.text"),
    Type.ADDRESS: ("subject", "subject", "args.to", "args.order.to"),
}
_SPELLED_NUMBERS = ("1_000", "0xff", "1e18", "1.5 ether", "3 gwei", "7 days", 'date("2027-01-31")')
_SPELLINGS = {
    "and": ("AND", "&&", "∧"), "or": ("Or", "||", "∨"), "not": ("!", "¬"), "implies": ("→",), "in": ("IN",),
    "==": ("=",), "!=": ("≠",), "<=": ("≤",), ">=": ("≥",), "*": ("×",), "/": ("÷",),
    "%": ("mod",), "++": ("⊕",),
}  # fmt: skip
_SCALARS = (Type.BOOL, Type.UINT, Type.STRING, Type.ADDRESS)
_SETS = (Type.UINT_SET, Type.STRING_SET, Type.ADDRESS_SET)
_ABI_TYPES = {
    Type.BOOL: ("bool",),
    Type.UINT: ("uint256", "uint8", "bytes4", "bytes32"),
    Type.STRING: ("string",),
    Type.ADDRESS: ("address",),
}
_IMPLIES, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _TERM = range(8)


def oracle_reply(data: bytes) -> bytes | None:
    """The oracle echoes the call data after the selector, and fails if there is none.

    So `echo(x)` returns x, and other argument lists give replies that are too long or have dirty bits.
    """
    return data[4:] or None


@dataclass(frozen=True)
class TableWorld:
    """A `World` of plain tables."""

    values: Mapping[tuple[Scope, ResourceId | None, str], Value] = field(default_factory=dict)
    environment: Mapping[str, int] = field(default_factory=dict)
    counts: Mapping[str, int] = field(default_factory=dict)
    contracts: Mapping[Address, Callable[[bytes], bytes | None]] = field(
        default_factory=lambda: {ORACLE: oracle_reply}
    )

    def stored(self, scope: Scope, entity: ResourceId | None, name: str) -> Value | None:
        return self.values.get((scope, entity, name))

    def env(self, name: str) -> int | None:
        return self.environment.get(name)

    def used(self, meter: str, subject: Address) -> int | None:
        return self.counts.get(meter, 0)

    def view(self, contract: Address, data: bytes) -> bytes | None:
        # An address with no code answers with nothing.
        return self.contracts[contract](data) if contract in self.contracts else b""


class _Writer:
    """Each method returns text and its precedence, so that brackets appear only where needed or by chance."""

    def __init__(self, random: Random, views: bool) -> None:
        self._random = random
        self._pick = random.choice
        self._views = views

    def term(self, kind: Type, depth: int, loosest: int = _IMPLIES, *, typed: bool = False) -> str:
        """`typed` asks for a term whose type does not depend on where it stands."""
        text, level = self._any(kind, depth, typed)
        return f"({text})" if level < loosest or self._one_in(16) else text

    def _one_in(self, count: int) -> bool:
        return self._random.randrange(count) == count - 1

    def _spell(self, operator: str) -> str:
        return self._pick(_SPELLINGS.get(operator, (operator,))) if self._one_in(6) else operator

    def _any(self, kind: Type, depth: int, typed: bool) -> tuple[str, int]:
        if kind.is_set and self._one_in(2):
            count = self._random.randint(int(typed), 3)
            items = [self.term(kind.element, depth - 1, typed=typed) for _ in range(count)]
            return "{" + ", ".join(items) + "}", _TERM
        if depth <= 0 or kind.is_set or not self._random.randrange(8 if kind is Type.BOOL else 2):
            return self._leaf(kind, depth), _TERM
        if self._views and self._one_in(7):
            return self._view_call(kind, depth - 1, typed), _TERM
        if kind is Type.BOOL:
            return self._condition(depth - 1)
        if kind is Type.UINT:
            operators, level = self._pick(((("+", "-"), _SUM), (("*", "/", "%"), _PRODUCT)))
            return self._chain(kind, depth - 1, operators, level)
        if kind is Type.STRING:
            return self._chain(kind, depth - 1, ("++",), _SUM)
        return self._attribute(kind, depth), _TERM

    def _chain(self, kind: Type, depth: int, operators: tuple[str, ...], level: int) -> tuple[str, int]:
        text = self.term(kind, depth, level + 1)
        for _ in range(self._pick((1, 1, 2, 3))):
            gap = self._pick(("\n", " # why\n", "\n// note\n")) if self._one_in(12) else " "
            text += f"{gap}{self._spell(self._pick(operators))} {self.term(kind, depth, level + 1)}"
        return text, level

    def _condition(self, depth: int) -> tuple[str, int]:
        choice = self._pick(("==", "order", "in", "logic", "logic", "logic", "not", "has", "subset"))
        if choice == "logic":
            operator, level = self._pick((("and", _AND), ("or", _OR), ("or", _OR), ("implies", _IMPLIES)))
            return self._chain(Type.BOOL, depth, (operator,), level)
        if choice == "not":
            return f"{self._spell('not')} {self.term(Type.BOOL, depth, _NOT)}", _NOT
        if choice == "has":
            return f"has({self._attribute(self._pick(list(Type)), depth)})", _TERM
        if choice == "order":
            left = right = Type.UINT
        else:
            right = self._pick(_SCALARS * 2 + _SETS if choice == "==" else _SETS)
            left = right.element if choice == "in" else right
        typed_left = self._one_in(2)
        first = self.term(left, depth, _SUM, typed=typed_left)
        second = self.term(right, depth, _SUM, typed=not typed_left)
        if choice == "subset":
            return f"subset({first}, {second})", _TERM
        operators = {"==": ("==", "!="), "order": ("<", "<=", ">", ">="), "in": ("in", "not in")}[choice]
        return f"{first} {self._spell(self._pick(operators))} {second}", _COMPARE

    def _leaf(self, kind: Type, depth: int) -> str:
        source = self._pick(("constant", "input", "attribute", "parameter"))
        if source == "parameter":
            return "$" + self._pick([name for name, each in _PARAMETERS.items() if each.type is kind])
        if source == "attribute" or kind.is_set:
            return self._attribute(kind, depth)
        if source == "input":
            return self._pick(_LEAVES[kind])
        if kind is Type.UINT and self._one_in(5):
            return self._pick(_SPELLED_NUMBERS)
        value = random_value(self._random, kind)
        return quote(value) if isinstance(value, str) else str(value).lower()

    def _attribute(self, kind: Type, depth: int) -> str:
        name = self._pick([name for name, each in _ATTRIBUTES.items() if each.type is kind])
        owner = self._pick(("subject", "subject", "resource", "state", "args.to", ""))
        return f"{owner or self.term(Type.ADDRESS, depth - 1, _TERM)}.{name}"

    def _view_call(self, kind: Type, depth: int, typed: bool) -> str:
        contract = self.term(Type.ADDRESS, depth, _TERM) if self._one_in(8) else "$oracle"
        kinds = [kind]
        if self._one_in(4):
            kinds = [self._pick(_SCALARS) for _ in range(self._random.randint(0, 3))]
        if not typed and self._one_in(2):
            return f"{contract}.echo({', '.join(self.term(each, depth, typed=True) for each in kinds)})"
        types = ",".join(self._pick(_ABI_TYPES[each]) for each in kinds)
        signature = f'"echo({types})({self._pick(_ABI_TYPES[kind])})"'
        return f"call({', '.join([contract, signature, *(self.term(each, depth) for each in kinds)])})"


def random_rule(random: Random, depth: int = 4, *, views: bool = True, kind: Type = Type.BOOL) -> str:
    return _Writer(random, views).term(kind, depth)


def random_value(random: Random, kind: Type, *, raw: bool = False) -> Value:
    """`raw` allows the strings that only a request can carry."""
    if kind.is_set:
        items = [random_value(random, kind.element, raw=raw) for _ in range(random.randint(0, 4))]
        return frozenset(item for item in items if not isinstance(item, frozenset))
    pools: dict[Type, tuple[Value, ...]] = {
        Type.BOOL: (False, True),
        Type.UINT: UINTS[:4] * 2 + UINTS,
        Type.STRING: STRINGS[:4] * 2 + STRINGS + (RAW_STRINGS if raw else ()),
        Type.ADDRESS: ADDRESSES[:2] + ADDRESSES,
    }
    return random.choice(pools[kind])


def random_world(random: Random) -> TableWorld:
    """About two thirds of all attributes are stored. An empty set never is."""
    entities = {
        Scope.SUBJECT: (FIRST, SECOND, Address(0)),
        Scope.RESOURCE: RESOURCE_IDS,
        Scope.STATE: (None,),
    }
    values = {
        (scope, entity, name): value
        for (scope, name), declaration in SCHEMA.attributes.items()
        for entity in entities[scope]
        if random.randrange(3) and (value := random_value(random, declaration.type)) != frozenset()
    }
    environment = {"time": random.choice((1_801_353_600, 1_801_353_601)), "block": 17, "chain": 31_337}
    return TableWorld(values, environment, {meter: random.choice(UINTS[:8]) for meter in SCHEMA.meters})


def random_request(random: Random, *, damaged: bool = True) -> Request:
    """With `damaged`, about one request in four has bad call data or lacks a parameter."""

    def draw(kind: Type) -> Value:
        return random_value(random, kind, raw=True)

    inner = {"text": draw(Type.STRING), "size": random.choice((0, 1, 17, 65_535))}
    arguments = {
        "n": draw(Type.UINT),
        "small": random.choice((0, 1, 17, 255)),
        "blob": random.choice((b"", b"\xff" * 33)),
        "flag": draw(Type.BOOL),
        "to": draw(Type.ADDRESS),
        "s": draw(Type.STRING),
        "tag": random.choice((0, 1, 256, 2**32 - 1)).to_bytes(4),
        "pair": [1, 2],
        "order": {"amount": draw(Type.UINT), "to": draw(Type.ADDRESS)},
        "note": {"urgent": draw(Type.BOOL), "inner": inner},
    }
    sent = {name: draw(each.type) for name, each in _PARAMETERS.items() if each.from_request}
    data = encode_call(FUNCTION, arguments)
    request = Request(random.choice(ADDRESSES[:3]), TARGET, data, random.choice((0, 1, 10**18)), sent)
    return _damage(random, request) if damaged and random.randrange(4) == 3 else request


def _damage(random: Random, request: Request) -> Request:
    data, sent = bytearray(request.data), dict(request.parameters)
    word = 4 + 32 * random.randrange(len(data) // 32)
    match random.choice(("cut", "byte", "byte", "word", "word", "drop", "retype", "override")):
        case "cut":
            del data[word + random.choice((0, 1, 31)) :]
        case "byte":
            data[word + random.choice((0, 4, 11, 30, 31))] ^= random.choice((1, 2, 32, 128))
        case "word":
            data[word : word + 32] = random.choice((*UINTS, 32, 2**256 - 32, len(data) - 4)).to_bytes(32)
        case "drop":
            del sent[random.choice(sorted(sent))]
        case "retype":
            sent[random.choice(sorted(sent))] = random_value(random, random.choice(_SCALARS))
        case "override":
            sent["limit"] = MAX_UINT
    return replace(request, data=bytes(data), parameters=sent)


def _seeded() -> st.SearchStrategy[Random]:
    return st.integers(0, 2**64).map(Random)


def rules(depth: int = 4, *, views: bool = True, kind: Type = Type.BOOL) -> st.SearchStrategy[str]:
    """Shrinks towards shallow rules. Without `views` there are no view calls."""
    return st.builds(random_rule, _seeded(), st.integers(1, depth), views=st.just(views), kind=st.just(kind))


def worlds() -> st.SearchStrategy[TableWorld]:
    return _seeded().map(random_world)


def requests(*, damaged: bool = True) -> st.SearchStrategy[Request]:
    return _seeded().map(lambda random: random_request(random, damaged=damaged))
