"""The largest rules and values that the language allows run on chain, and larger ones do not."""

import math
import re

import pytest

from ondac_tui.model.context import Context
from ondac_tui.policy import limits
from ondac_tui.policy.limits import MAX_ENUMERATED, MAX_NESTING, MAX_RULE_BYTES, MAX_STRING_BYTES, MAX_UINT
from ondac_tui.policy.literals import parse_uint
from ondac_tui.policy.schema import Declaration, Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from ondac_tui.storage import resource_folder
from tests.support.chain import account


def with_value(value_type, value):
    return Context({(Scope.SUBJECT, "x"): Declaration(value_type)}, subjects={account(0): {"x": value}})


def test_the_deepest_rule_with_remembered_reads_at_the_bottom(judge):
    rule = "resource.a == args.n"
    for depth in range(MAX_NESTING):
        rule = f"resource.a > 0 and ({rule})" if depth % 2 else f"has(resource.b) or ({rule})"
    attributes = {(Scope.RESOURCE, name): Declaration(Type.UINT) for name in "ab"}
    judge.bind(rule, Context(attributes, resources={"one": {"a": 7}}), resource="args.s")
    assert judge.permits(n=7, s="one")
    assert not judge.permits(n=8, s="one")


def test_the_deepest_logic_inside_terms(judge):
    rule = "10 / args.n > 1"
    for depth in range(MAX_NESTING - 1):
        rule = f"(true and {rule}) == true" if depth % 2 else f"(false or {rule}) != false"
    judge.bind(rule)
    assert [judge.permits(n=n) for n in (0, 1, 10)] == [False, True, False]


@pytest.mark.parametrize("joint", [" or ", " and not "])
def test_the_longest_rule(judge, joint):
    rule = joint.join(f"args.n == {n}" for n in range(2_000))[:MAX_RULE_BYTES].rpartition(joint)[0]
    judge.bind(rule)
    assert judge.permits(n=0)
    assert not judge.permits(n=5_000)


def test_a_long_sum(judge):
    judge.bind("args.n == " + " + ".join(["1"] * 4_000))
    assert [judge.permits(n=n) for n in (4_000, 4_001)] == [True, False]


def test_the_longest_string_is_stored_and_joined(judge):
    text = "é" * (MAX_STRING_BYTES // 2)
    judge.bind('subject.x ++ "!" == args.s', with_value(Type.STRING, text))
    assert [judge.permits(s=each) for each in (text + "!", text, text[:-1] + "e!")] == [True, False, False]


@pytest.mark.parametrize("value", [0, MAX_UINT - 2, MAX_UINT - 1, MAX_UINT])
def test_every_number_can_be_stored(judge, value):
    judge.bind("subject.x == args.n", with_value(Type.UINT, value))
    assert [judge.permits(n=n) for n in (value, value ^ 1)] == [True, False]


@pytest.mark.parametrize(("size", "permit"), [(MAX_ENUMERATED, True), (MAX_ENUMERATED + 1, False)])
def test_a_set_over_the_limit_is_undefined_when_enumerated(judge, size, permit):
    numbers = frozenset(range(size))
    rule = "subset(subject.x, $all) or not subset(subject.x, $all)"
    judge.bind(rule, with_value(Type.UINT_SET, numbers), all=Parameter(Type.UINT_SET, frozenset({0})))
    assert judge.permits() is permit


def test_a_numeral_names_the_numbered_resource(judge):
    resources = {17: {"a": 1}, MAX_UINT: {"a": 1}, "017": {"a": 2}, 0: {"a": 3}}
    judge.bind(
        "resource.a == args.n",
        Context({(Scope.RESOURCE, "a"): Declaration(Type.UINT)}, resources=resources),
        "args.s",
    )
    assert all(judge.permits(n=n, s=s) for n, s in [(1, "17"), (1, str(MAX_UINT)), (2, "017"), (3, "0")])
    # 2^256 must not wrap round to the resource 0.
    assert not any(
        judge.permits(n=n, s=s) for n, s in [(1, "017"), (3, str(MAX_UINT + 1)), (3, ""), (1, "17 ")]
    )


def test_python_and_solidity_hold_the_same_limits():
    text = (resource_folder("contracts") / "Limits.sol").read_text("utf-8")
    shared = re.findall(r"constant (\w+) = (.+);", text.partition("// A rule nests")[0])
    assert len(shared) == 9
    for name, figure in shared:
        assert getattr(limits, name) == math.prod(map(parse_uint, figure.split("*"))), name
