"""Small families of rules, each with every request and world that tells its rules apart."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from hypothesis import strategies as st

from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.checker import bind
from ondac_tui.policy.limits import MAX_METER_COUNT, MAX_UINT
from ondac_tui.policy.request import Request
from ondac_tui.policy.schema import Declaration, Meter, Parameter, Schema
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Type, Value

FIRST, SECOND, THIRD, TARGET = (Address(int(digit * 40, 16)) for digit in "1239")
FUNCTION = "f(uint256 a, uint8 b, address to, bool flag, string s, string t)"
ATTRIBUTES = {
    (Scope.SUBJECT, "role"): Declaration(Type.STRING),
    (Scope.SUBJECT, "level"): Declaration(Type.UINT),
    (Scope.SUBJECT, "banned"): Declaration(Type.BOOL, False),
    (Scope.SUBJECT, "teams"): Declaration(Type.STRING_SET),
    (Scope.RESOURCE, "owner"): Declaration(Type.ADDRESS),
    (Scope.RESOURCE, "teams"): Declaration(Type.STRING_SET),
    (Scope.STATE, "paused"): Declaration(Type.BOOL),
}


def side(
    rule: str,
    *,
    function: str = FUNCTION,
    resource: str = "",
    charge: str = "",
    attributes: Mapping[tuple[Scope, str], Declaration] | None = None,
    **parameters: Parameter,
) -> Side:
    meters = {"daily": Meter("subject", 86_400)}
    schema = Schema({**ATTRIBUTES, **(attributes or {})}, meters, parameters, parse_function(function))
    return Side(bind(rule, schema, resource, {"daily": charge} if charge else {}), TARGET)


@dataclass(frozen=True)
class Point:
    """One request and its world, as the values of named variables. Those left out are absent or zero."""

    values: Mapping[Any, Any]

    def request(self) -> Request:
        get = self.values.get
        words, tail = [get("a", 0), get("b", 0), get("to", FIRST).number, get("flag", 0)], b""
        for name in "st":
            text = get(name, "")
            words.append(1 if text is None else 192 + len(tail))
            raw = (text or "").encode()
            tail += len(raw).to_bytes(32) + raw + bytes(-len(raw) % 32)
        data = parse_function(FUNCTION).selector + b"".join(word.to_bytes(32) for word in words) + tail
        sent = {} if get("memo") is None else {"memo": get("memo")}
        return Request(get("subject", FIRST), TARGET, data[: get("length")], get("value", 0), sent)

    def stored(self, scope: Scope, entity: ResourceId | None, name: str) -> Value | None:
        return self.values.get((scope.value, entity, name)) if entity is not None else self.values.get(name)

    def env(self, name: str) -> int | None:
        return int(self.values.get(name, 0))

    def used(self, meter: str, subject: Address) -> int | None:
        return int(self.values.get("used", 0))

    def view(self, contract: Address, data: bytes) -> bytes | None:
        word = self.values.get(("view", int.from_bytes(data[4:])))
        return None if word is None else word.to_bytes(32)


@dataclass(frozen=True)
class Family:
    atoms: st.SearchStrategy[str]
    domains: Mapping[Any, Sequence[Any]]
    # Keyword arguments of `side`; the old and the new rule each draw their own.
    settings: Sequence[Mapping[str, Any]] = field(default_factory=lambda: [{}])

    def points(self) -> Iterator[Point]:
        for values in product(*self.domains.values()):
            yield Point(dict(zip(self.domains, values, strict=True)))

    def rules(self) -> st.SearchStrategy[str]:
        return st.recursive(
            self.atoms,
            lambda inner: (
                _spelled("not ({})", inner)
                | _spelled("({}) {} ({})", inner, _words("and, or, implies, and, or, ==, !="), inner)
            ),
            max_leaves=3,
        )

    @property
    def pairs(self) -> st.SearchStrategy[tuple[Side, Side]]:
        """Mostly rules that share parts, since unrelated ones are nearly always just different."""
        shapes = [
            "{0}",
            "{1}",
            "({0}) and ({1})",
            "({0}) or ({1})",
            "({0}) and (({1}) or not ({1}))",
            "not ({0})",
        ]

        def build(parts: tuple[str, str], *choices: tuple[str, Mapping[str, Any]]) -> tuple[Side, Side]:
            old, new = (side(shape.format(*parts), **settings) for shape, settings in choices)
            return old, new

        choice = st.tuples(st.sampled_from(shapes), st.sampled_from(self.settings))
        return st.builds(build, st.tuples(self.rules(), self.rules()), choice, choice)


def _words(text: str, separator: str = ", ") -> st.SearchStrategy[str]:
    return st.sampled_from(text.split(separator))


def _spelled(template: str, *parts: st.SearchStrategy[str]) -> st.SearchStrategy[str]:
    return st.builds(template.format, *parts)


_ORDER, _EQUALITY, _MEMBERSHIP = _words("==, !=, <, <=, >, >="), _words("==, !="), _words("in, not in")
_NUMBER = _words(f"0, 1, 2, 255, {MAX_UINT - 1}, {MAX_UINT}")
_VARIABLE = _words("args.a, args.b")
_SUM = _VARIABLE | _spelled("{} {} {}", _VARIABLE | _NUMBER, _words("+, -, *, /, %"), _VARIABLE | _NUMBER)
_TEXT = _words('args.s, subject.role, "a", "ab", ""')
_SET = _words('subject.teams; resource.teams; {"a"}; {"a", "b"}; {args.s, "b"}', "; ")
_WHO = _words(f"subject, args.to, {FIRST}")
_SOME_TEAMS = [None, *map(frozenset, ("a", "b", "ab", "ac"))]
_REPLIES = [None, 0, 1, 2, 256, MAX_UINT]

FAMILIES = {
    "arithmetic": Family(
        _spelled("{} {} {}", _SUM, _ORDER, _NUMBER | _VARIABLE),
        {
            "a": [0, 1, 2, 3, 254, 255, 256, 2**255 - 1, 2**255, MAX_UINT - 2, MAX_UINT - 1, MAX_UINT],
            "b": [0, 1, 2, 3, 254, 255, 256],
            "length": [None, 36, 4],
        },
    ),
    "strings": Family(
        _spelled("{} {} {}", _TEXT | _spelled("{} ++ {}", _TEXT, _TEXT), _EQUALITY, _TEXT | _words("$memo"))
        | _words("has(subject.role)"),
        {
            "s": [None, "", "a", "b", "ab"],
            ("subject", FIRST, "role"): [None, "", "a", "b", "ab"],
            "memo": [None, "", "a", "ab", "aa"],
        },
        [{"memo": Parameter(Type.STRING, value)} for value in (None, None, "a")],
    ),
    "sets": Family(
        _spelled("{} {} {}", _words('args.s, "a", "b"'), _MEMBERSHIP, _SET)
        | _spelled("subset({}, {})", _SET, _SET)
        | _spelled("{} {} {}", _SET, _EQUALITY, _SET)
        | _words("has(subject.teams), has(resource.teams)"),
        {
            "s": [None, "a", "b", "c"],
            ("subject", FIRST, "teams"): _SOME_TEAMS,
            ("resource", TARGET, "teams"): _SOME_TEAMS,
        },
    ),
    "aliases": Family(
        _spelled("{}.banned", _WHO)
        | _spelled("has({}.banned)", _WHO)
        | _spelled("{} {} {}", _WHO, _EQUALITY, _WHO)
        | _spelled("{} {} $payees", _WHO, _MEMBERSHIP),
        {
            "subject": [FIRST, SECOND],
            "to": [FIRST, SECOND, THIRD, Address(2**160)],
            **{("subject", each, "banned"): [None, False, True] for each in (FIRST, SECOND, THIRD)},
        },
        [
            {
                "attributes": {(Scope.SUBJECT, "banned"): Declaration(Type.BOOL, default)},
                "payees": Parameter(Type.ADDRESS_SET, frozenset(payees)),
            }
            for default, payees in ((False, [FIRST]), (False, [FIRST, THIRD]), (True, [FIRST]), (None, []))
        ],
    ),
    "resources": Family(
        _spelled("resource.owner {} {}", _EQUALITY, _WHO)
        | _words('has(resource.owner), args.s == args.t, args.s == "a", state.paused'),
        {
            "s": [None, "a", "b"],
            "t": ["a", "b"],
            "paused": [None, False, True],
            **{("resource", each, "owner"): [None, FIRST, SECOND] for each in ("a", "b", TARGET)},
        },
        [{"resource": each} for each in ("args.s", "args.s", "args.t", "")],
    ),
    "views": Family(
        _spelled(f'call({THIRD}, "g(uint8)(bool)", {{}})', _words("args.a, 1"))
        | _spelled(
            f'call({THIRD}, "g(uint8)({{}})", {{}}) {{}} {{}}',
            _words("uint8, uint256, bytes31"),
            _words("args.a, 1"),
            _ORDER,
            _words("0, 1, 255"),
        )
        | _words("args.a == 1"),
        {"a": [0, 1, 256], ("view", 0): _REPLIES, ("view", 1): _REPLIES},
    ),
    "meters": Family(
        _spelled("{} {} {}", _words("used.daily + args.a, used.daily, env.value"), _ORDER, _NUMBER),
        {
            "a": [0, 1, 2, MAX_METER_COUNT, MAX_METER_COUNT + 1, MAX_UINT],
            "used": [0, 1, 255, MAX_METER_COUNT],
            "value": [0, 1, MAX_UINT],
        },
        [{"charge": each} for each in ("", "args.a", "args.a", "args.a - 1")],
    ),
}
