"""Deployed programs are checked by compiling their text again, so these bytes may never change."""

from collections import defaultdict
from hashlib import sha256
from itertools import count
from pathlib import Path

import pytest

from ondac_tui.policy.checker import bind
from ondac_tui.policy.compiler import compile_reference, compile_rule, compile_template, program_size
from ondac_tui.policy.formatter import show
from ondac_tui.policy.normal_form import normalise
from ondac_tui.policy.schema import Declaration, Parameter, Schema
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.symbols import Links
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from tests.support import rules

SCHEMA = Schema(
    {(Scope.SUBJECT, "role"): Declaration(Type.STRING)},
    parameters={"limit": Parameter(Type.UINT, 10**19)},
    function=parse_function("withdraw(address to, uint256 amount, bool a, bool b, bool c)"),
)


def test_the_limit_rule_fits_one_slot():
    bound = bind('subject.role == "treasurer" and args.amount <= $limit', SCHEMA)
    code = compile_rule(bound, Links({(Scope.SUBJECT, "role"): 7}))
    assert code.hex() == "0105" + "08 232001 21000113 30 0f 220007 0a01747265617375726572 31".replace(" ", "")


@pytest.mark.parametrize(
    ("rule", "clauses"),
    [
        ("not (args.a or args.amount < 3)", ["not args.a", "args.amount >= 3"]),
        ("args.a implies args.b implies args.c", ["not args.a or not args.b or args.c"]),
        ("not (args.a implies args.b)", ["args.a", "not args.b"]),
        ("not not args.a and (args.b and not false)", ["args.a", "args.b", "true"]),
        ("args.a or args.b and args.c", ["args.a or (args.b and args.c)"]),
        ('args.to.ok() and subject.role == "" and args.a', ["args.a", 'subject.role == ""', "args.to.ok()"]),
    ],
)
def test_normal_form(rule, clauses):
    normal = normalise(bind(rule, SCHEMA).rule)
    assert list(normal) == [bind(each, SCHEMA).rule for each in clauses], list(map(show, normal))


def test_size_is_linear_in_the_rule():
    def size(terms):
        return program_size(bind(" or ".join(["(args.a and args.b)"] * terms), SCHEMA))

    assert size(300) - size(200) == size(200) - size(100)


def test_released_rules_compile_to_the_same_bytes():
    ids = count(1)
    links = Links(*(defaultdict(ids.__next__) for _ in range(3)))
    digest = sha256()
    for index, text in enumerate(
        Path(__file__).with_name("released_rules.txt").read_text("utf-8").splitlines()
    ):
        resource, charges = rules.RESOURCES[index % 5], rules.CHARGES[index % 3]
        bound = bind(text, rules.SCHEMA, resource, charges)
        digest.update(compile_rule(bound, links) + compile_template(bound.rule, bound.schema))
        digest.update(compile_reference(rules.ORACLE, "name", bound, links))
    assert digest.hexdigest() == "66d92e7907e813e0e907c44ea5e5550e36370dd3c4b738f02fb5deef0d528c79"
