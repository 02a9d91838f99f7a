from dataclasses import replace

import pytest
from hypothesis import given, settings

from ondac_tui.policy import syntax as s
from ondac_tui.policy.checker import bind, check_rule, check_term
from ondac_tui.policy.diagnostics import RuleError
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.values import Type
from tests.support.rules import SCHEMA, rules

UNBOUND = replace(SCHEMA, function=None)


def faults(text: str, schema: Schema = SCHEMA) -> list[tuple[str, str]]:
    with pytest.raises(RuleError) as caught:
        check_rule(text, schema)
    return [(text[slice(*each.span)], str(each)) for each in caught.value.diagnostics]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(rules())
def test_every_node_gets_a_type_with_or_without_a_function(text: str) -> None:
    for schema in (SCHEMA, UNBOUND):
        for node in s.walk(check_rule(text, schema)):
            assert node.type is not None
            if isinstance(node, s.ViewCall):
                assert node.result_type
                assert len(node.argument_types) == len(node.arguments)


def test_dots_are_fields_as_far_as_the_struct_goes_and_attributes_after_that() -> None:
    text = "args.order.to.manager.active"
    nodes = list(s.walk(check_rule(text, SCHEMA)))
    assert nodes[-1] == s.Argument(("order", "to"), type=Type.ADDRESS)
    assert [text[slice(*node.span)] for node in nodes] == [text, "args.order.to.manager", "args.order.to"]


@pytest.mark.parametrize(
    ("text", "signature"),
    [
        ("$oracle.f(subject, args.small, 'a', true)", ("address", "uint256", "string", "bool", "bool")),
        ("$oracle.f() > 1", ("uint256",)),
        ("subject == $oracle.f()", ("address",)),
        ("$oracle.f() in subject.teams", ("string",)),
        ("subject in {$oracle.f()}", ("address",)),
        ("$oracle.f().active", ("address",)),
        ("$oracle.f() == $oracle.g()", ("uint256",)),
    ],
)
def test_a_view_call_takes_its_types_from_use(text: str, signature: tuple[str, ...]) -> None:
    call = next(node for node in s.walk(check_rule(text, SCHEMA)) if isinstance(node, s.ViewCall))
    assert (*call.argument_types, call.result_type) == signature


@pytest.mark.parametrize("text", ["{} == subject.teams", "'a' in {}", "subset({}, $labels)"])
def test_an_empty_set_takes_its_type_from_use(text: str) -> None:
    empty = next(node for node in s.walk(check_rule(text, SCHEMA)) if isinstance(node, s.SetLiteral))
    assert empty.type is Type.STRING_SET


@pytest.mark.parametrize(
    ("text", "where", "words"),
    [
        ("subject.rol == 'a'", "rol", "no subject attribute `rol`. Did you mean `role`?"),
        ("subject.Role == 'a'", "Role", "`role`"),
        ("subject.rоle == 'a'", "rоle", "CYRILLIC"),
        ("args.to.activ", "activ", "`active`"),
        ("args.flg", "flg", "`flag`"),
        ("args.order.amont > 1", "amont", "no field `amont`. Did you mean `amount`?"),
        ("$limt > 1", "$limt", "`$limit`"),
        ("used.dayly > 1", "dayly", "`daily`"),
        ("args.order == 1", "args.order", "is a struct"),
        ("args.blob == 1", "args.blob", "`bytes`"),
        ("args.pair == 1", "args.pair", "`uint64[2]`"),
        ("args.n.level > 1", "args.n", "Only an address"),
        ("has(args.order.amount)", "args.order", "is a struct"),
        ("args.n", "args.n", "a condition is needed"),
        ("true and subject.role", "subject.role", "`and` needs a condition"),
        ("subject.role < 1", "subject.role", "Only numbers have an order"),
        ("args.s + 1 == 'a'", "args.s", "`++`"),
        ("args.n == '5'", "args.n == '5'", "Remove the quotes"),
        ("env.time < '2027-01-31'", "'2027-01-31'", "date("),
        ("subject.teams == 'a'", "subject.teams == 'a'", "value in set"),
        (f"subject == 0x{'a' * 39}", f"subject == 0x{'a' * 39}", "this has 39"),
        (f"subject in {{0x{'a' * 41}}}", f"subject in {{0x{'a' * 41}}}", "this has 41"),
        ("'a' in subject.role", "subject.role", "needs a set"),
        ("$labels in subject.teams", "$labels in subject.teams", "subset"),
        ("1 in {1, 'a'}", "'a'", "also holds a uint"),
        ("1 in {true}", "true", "cannot hold"),
        ("subset($sizes, $labels)", "$labels", "same type"),
        ("subset('a', $labels)", "'a'", "needs a set"),
        ("$oracle.f($sizes)", "$sizes", "cannot be passed"),
        ("1 in $oracle.f()", "$oracle.f()", "cannot return a set"),
        ("$oracle.f($oracle.g())", "$oracle.g()", "call("),
        ("$oracle.é()", "$oracle.é()", "ASCII"),
        ("call($oracle, 'f(address)(bool)', 1)", "1", "needs an address"),
    ],
)
def test_one_fault_gives_one_diagnostic(text: str, where: str, words: str) -> None:
    ((found, message),) = faults(text)
    assert found == where
    assert words in message


def test_faults_of_names_types_and_syntax_come_together() -> None:
    found = faults("subject.rol == 'a' and args.n < and $nope and args.s > 1")
    assert [where for where, _ in found] == ["rol", "<", "$nope", "args.s"]


@pytest.mark.parametrize(
    "text",
    [
        "args.a == args.b and args.b == args.c and args.c == subject",
        "args.a == $oracle.f() and args.a == subject",
        "args.a == args.to.role and args.a == 'x'",
        "args.order.role > 1",
    ],
)
def test_with_no_function_any_consistent_use_of_arguments_passes(text: str) -> None:
    arguments = {node for node in s.walk(check_rule(text, UNBOUND)) if isinstance(node, s.Argument)}
    assert len(arguments) == len({node.path for node in arguments})


def test_with_no_function_an_argument_still_has_one_type() -> None:
    assert "is a uint" in faults("args.a > 1 and args.a == 'x'", UNBOUND)[0][1]
    assert "cannot be a set" in faults("1 in args.list", UNBOUND)[0][1]


def test_bind_checks_the_resource_and_sorts_the_charges() -> None:
    bound = bind("true", SCHEMA, "args.s", {"total": "1", "daily": "args.n"})
    assert bound.resource == s.Argument(("s",), type=Type.STRING)
    assert bound.charges == tuple(
        (meter, check_term(text, SCHEMA, Type.UINT)) for meter, text in (("daily", "args.n"), ("total", "1"))
    )


@pytest.mark.parametrize(
    ("resource", "charges", "part"),
    [
        ("args.flag", {}, "resource"),
        ("subject", {}, "resource"),
        ("args.nope", {}, "resource"),
        ("", {"daily": "args.s"}, "charge.daily"),
        ("", {"weekly": "1"}, "charge.weekly"),
    ],
)
def test_bind_says_which_part_is_at_fault(resource: str, charges: dict[str, str], part: str) -> None:
    with pytest.raises(RuleError) as caught:
        bind("true", SCHEMA, resource, charges)
    assert caught.value.part == part
