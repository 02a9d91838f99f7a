import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import get_args

import pytest
from eth_abi.abi import encode

from ondac_tui.policy import syntax as s
from ondac_tui.policy.arguments import zero_arguments
from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.checker import bind, check_rule
from ondac_tui.policy.decision import decide, describe
from ondac_tui.policy.evaluator import evaluate
from ondac_tui.policy.explanation import explain
from ondac_tui.policy.formatter import format_rule, show
from ondac_tui.policy.limits import MAX_METER_COUNT, MAX_UINT
from ondac_tui.policy.quantities import parameter_likes
from ondac_tui.policy.request import Cause, Request
from ondac_tui.policy.schema import Declaration, Parameter, Schema
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.values import Type, Value
from tests.support import rules as support
from tests.support.rules import FIRST, FUNCTION, ORACLE, SECOND, TARGET, TableWorld

SCHEMA = replace(
    support.SCHEMA,
    parameters={
        **{name: each for name, each in support.SCHEMA.parameters.items() if not each.from_request},
        "cap": Parameter(Type.UINT, 10 * 10**18),
        "closes": Parameter(Type.UINT, 1_801_353_600),
    },
)
WORLD = TableWorld(
    {
        (s.Scope.SUBJECT, FIRST, "role"): "",
        (s.Scope.SUBJECT, FIRST, "active"): False,
        (s.Scope.SUBJECT, FIRST, "codes"): frozenset(range(257)),
        (s.Scope.RESOURCE, TARGET, "level"): 1,
        (s.Scope.RESOURCE, 17, "level"): 2,
    },
    {"time": 1_801_353_660},
    {"daily": 5},
)
UNDEFINED = "(1 / 0 == 1)"


def call(**arguments: object) -> Request:
    return Request(FIRST, TARGET, encode_call(FUNCTION, {**zero_arguments(FUNCTION), **arguments}))


def truth(text: str, sent: Request | None = None, resource: str = "") -> Value | None:
    bound = bind(text, SCHEMA, resource)
    return evaluate(bound.rule, bound, sent or call(), WORLD)


def test_the_connectives_are_kleenes() -> None:
    ranked = {"false": 0, UNDEFINED: 1, "true": 2}
    values = [False, None, True]
    for a, x in ranked.items():
        assert truth(f"not {a}") is values[2 - x]
        for b, y in ranked.items():
            assert truth(f"{a} and {b}") is values[min(x, y)]
            assert truth(f"{a} or {b}") is values[max(x, y)]
            for c, z in ranked.items():
                assert truth(f"{a} implies {b} implies {c}") is values[max(2 - x, 2 - y, z)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("20 - 4 - 6 == 10 and 7 / 2 * 2 == 6 and 7 % 4 == 3", True),
        (f"{MAX_UINT} + 0 > 0", True),
        (f"{MAX_UINT} + 1 - 1 > 0", None),
        ("(0 - 1) * 0 == 0", None),
        ("1 % 0 == 0", None),
        (f"(true or {UNDEFINED}) == true", True),
        ("1 in {1, 1 / 0}", None),
        ("subject.level <= 3", None),
        ("subject.quota == 3 and not has(subject.quota)", True),
        ("has(subject.role) and has(subject.active) and not has(subject.teams)", True),
        ("subject.manager.banned", None),
        ("has(subject.manager.role)", None),
        ("subject.manager.teams == {}", None),
        ("subject.teams == {} and {1, 2, 1} == {2, 1}", True),
        ("256 in subject.codes and subset({1}, subject.codes)", True),
        ("subset(subject.codes, subject.codes)", None),
        ("{} != subject.codes", None),
        ("resource.level == 1", True),
        ("$oracle.echo(subject) == subject and $oracle.echo('é') == 'é'", True),
        ("$oracle.echo()", None),
        ("$oracle.echo(true, true)", None),
        ("subject.echo(true)", None),
        ("call($oracle, 'echo(uint256)(bool)', 2)", None),
        ("call($oracle, 'echo(uint8)(uint256)', 256) > 0", None),
        ("call($oracle, 'echo(bytes1)(uint256)', 1) == 0x01" + "00" * 31, True),
    ],
)
def test_the_corners_of_the_language(text: str, expected: bool | None) -> None:
    assert truth(text) is expected


def test_strings_compare_by_their_bytes() -> None:
    assert truth("args.s == 'é'", call(s="e\u0301")) is False
    halves = call(s="\udcc3", note=[False, ["\udca9", 0]])
    assert truth("args.s ++ args.note.inner.text == 'é'", halves) is True


def test_a_resource_is_named_by_an_argument() -> None:
    assert truth("resource.level == 2", call(s="17"), "args.s") is True
    assert truth("resource.level == 2", call(s="017"), "args.s") is None
    assert truth("not resource.banned", replace(call(), data=b""), "args.s") is None


def test_a_view_call_is_sent_once_with_standard_call_data() -> None:
    seen: list[bytes] = []
    bound = bind("$oracle.balanceOf(subject) > 1 or $oracle.balanceOf(subject) == 0", SCHEMA)
    assert evaluate(bound.rule, bound, call(), TableWorld(contracts={ORACLE: seen.append})) is None
    assert seen == [bytes.fromhex("70a08231") + encode(["address"], [FIRST.hex])]


@pytest.mark.parametrize("sent", [{}, {"ids": True}, {"ids": frozenset("a")}, {"ids": frozenset(range(257))}])
def test_an_unusable_request_parameter_denies_whatever_the_rule(sent: dict[str, Value]) -> None:
    bound = bind("true", replace(SCHEMA, parameters={"ids": Parameter(Type.UINT_SET, None)}))
    decision = decide(bound, replace(call(), parameters=sent), WORLD)
    assert (decision.cause, decision.detail.to_bytes(32)) == (Cause.MISSING_PARAMETER, b"ids" + bytes(29))
    assert decision.reason == "missing request parameter $ids"
    assert decide(bound, replace(call(), parameters={"ids": frozenset(range(256))}), WORLD).permit


def test_a_request_cannot_override_an_administrators_value() -> None:
    assert truth("$limit == 17", replace(call(), parameters={"limit": 1})) is True


def test_a_denial_names_the_first_clause_that_fails_in_the_engines_order() -> None:
    bound = bind("subject.active and not args.n == 0", SCHEMA)
    assert decide(bound, call(), WORLD).reason == "clause failed: args.n != 0"
    decision = decide(bound, call(n=1), WORLD)
    assert (decision.permit, decision.detail, decision.reason) == (False, 1, "clause failed: subject.active")
    assert describe(Cause.CLAUSE_FAILED, 1, None) == "clause 2 failed"
    assert len({describe(cause, 0, None) for cause in Cause}) == len(Cause)


def test_a_charge_denies_when_it_is_undefined_or_the_meter_is_full() -> None:
    bound = bind("true", SCHEMA, charges={"daily": "args.n - 1"})
    amounts = (0, 1, MAX_METER_COUNT - 4, MAX_METER_COUNT - 3)
    assert [decide(bound, call(n=n), WORLD).permit for n in amounts] == [False, True, True, False]


@pytest.mark.parametrize(
    ("text", "values", "why"),
    [
        ("args.n <= $cap", "12 ether <= 10 ether", ""),
        ("used.daily + args.n <= $cap", "5 wei + 12 ether <= 10 ether", ""),
        ("env.time < $closes", 'date("2027-01-31T00:01:00Z") < date("2027-01-31")', ""),
        ("args.to in $payees", "payee in {treasurer-1, payee}", ""),
        ("1 in subject.codes", "1 in {257 elements}", ""),
        ("args.s == 'a'", '"\\u{1b}[2J" == "a"', ""),
        ("1 < 2", "", ""),
        ("subject.level > 1", "undefined > 1", "treasurer-1 has no level"),
        ("has(args.to.manager.role)", "", "payee has no manager"),
        ("resource.active", "", "resource 0x7A46…0000 has no active"),
        ("1 - $limit > 0", "1 - 17 > 0", "1 - $limit goes below zero"),
        ("subject.f()", "", "treasurer-1.f did not return a valid bool"),
    ],
)
def test_a_clause_is_explained_with_its_values(text: str, values: str, why: str) -> None:
    sent = call(n="12 ether", to=SECOND, s="\x1b[2J")
    (clause,) = explain(bind(text, SCHEMA), sent, WORLD, {FIRST: "treasurer-1", SECOND: "payee"})
    assert (clause.values, clause.why.lower()) == (values, why.lower())


def test_clauses_are_explained_in_source_order_with_their_parts() -> None:
    text = "subject.active and (args.flag or args.n == 0) and state.active"
    clauses = explain(bind(text, SCHEMA), call(), WORLD)
    assert [(text[slice(*each.span)], each.truth) for each in clauses] == [
        ("subject.active", False),
        ("args.flag or args.n == 0", True),
        ("state.active", None),
    ]
    assert [part.truth for part in clauses[1].parts] == [False, True]


def test_parameters_take_their_units_from_the_rule() -> None:
    rule = check_rule("env.time < $closes + 1 days and env.value <= $cap and args.n < $limit", SCHEMA)
    assert parameter_likes(rule) == {"closes": "time", "cap": "ether"}


def test_the_explanation_agrees_with_the_decision_on_rules_of_every_kind() -> None:
    random, causes, kinds = Random(1), Counter[Cause](), set[type]()
    world = support.random_world(random)
    for _ in range(400):
        text, sent = support.random_rule(random), support.random_request(random)
        bound = bind(text, support.SCHEMA, random.choice(support.RESOURCES), random.choice(support.CHARGES))
        decision, clauses = decide(bound, sent, world), explain(bound, sent, world)
        assert decision.permit == all(clause.truth for clause in clauses), text
        assert all(clause.why for clause in clauses if clause.truth is None), text
        causes[decision.cause] += 1
        kinds |= set(map(type, s.walk(bound.rule)))
    assert kinds == set(get_args(s.Expr))
    assert min(causes[Cause.NONE], causes[Cause.CLAUSE_FAILED]) > 60


@pytest.mark.parametrize(
    "text",
    [
        "(args.flag or " * 63 + "state.active" + ") == true" * 63,
        "true == $oracle.echo(" * 64 + "args.flag" + ")" * 64,
        "1 + (" * 63 + "1" + ")" * 63 + " > 0",
        " + ".join(["1"] * 4000) + " > 0",
    ],
    ids=["logic", "calls", "sums", "long"],
)
def test_the_largest_rules_pass_every_stage(text: str) -> None:
    bound = bind(text, SCHEMA)
    assert decide(bound, call(), WORLD).permit == bool(explain(bound, call(), WORLD)[0].truth)
    assert show(check_rule(format_rule(text), SCHEMA)) == show(bound.rule)


def test_the_examples_in_the_manual_hold() -> None:
    page = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
    declared = {"role": "string", "country": "string", "verified": "bool", "teams": "set<string>"}
    parameters = {"limit": "uint", "closes": "uint", "payees": "set<address>", "kyc": "address"}
    schema = Schema(
        {(s.Scope.SUBJECT, name): Declaration(Type(kind)) for name, kind in declared.items()},
        parameters={name: Parameter(Type(kind), None) for name, kind in parameters.items()},
        function=parse_function("pay(address to, uint256 amount)"),
    )
    (example,) = re.findall(r"```ondac\n(.*?)\n```", page, re.DOTALL)
    assert check_rule(example, schema).type is Type.BOOL
    assert format_rule(example) == example
    rows = re.findall(r"^\| `(.*)` \| (true|false|undefined) \|$", page, re.MULTILINE)
    assert rows
    for text, stated in rows:
        bound = bind(text, schema)
        assert evaluate(bound.rule, bound, call(), TableWorld()) is {"true": True, "false": False}.get(stated)
