from dataclasses import replace

import pytest

from ondac_tui.model import edits
from ondac_tui.model.context import Administration, Binding, Case, Context, Pattern, Policy, Reference, Target
from ondac_tui.model.validation import policy_problems, validate, warnings
from ondac_tui.policy.function import Function
from ondac_tui.policy.schema import Declaration, Meter, Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from tests.model.samples import AUDITOR, OUTSIDER, TREASURER, VAULT, WITHDRAW, sample
from tests.support.bindings import bind_many

PAIR = frozenset({TREASURER, AUDITOR})
CLASHING = (parse_function("burn(uint256)"), parse_function("collate_propagate_storage(bytes16)"))


def with_rule(rule: str, pattern: Pattern = Pattern.INJECTION, **parameters: Parameter) -> Context:
    binding = Binding("vault", WITHDRAW, "p")
    return replace(
        sample(),
        policies={"p": Policy(rule, parameters=parameters)},
        targets={"vault": Target(VAULT, pattern)},
        bindings={binding.key: binding},
    )


def only_error(context: Context) -> str:
    [error] = validate(context)
    return error.message


def test_the_sample_is_clean() -> None:
    assert (validate(sample()), warnings(sample())) == ([], [])


def test_a_rule_is_checked_against_each_function() -> None:
    context = bind_many(with_rule("args.amount < 5"), "vault", [parse_function("f(string amount)")], "p")
    assert "vault.f" in only_error(context)
    assert policy_problems(context, "p") == validate(context)


def test_a_fault_under_every_function_is_told_once() -> None:
    context = bind_many(with_rule("subject.rol == 1"), "vault", [Function("f"), Function("g")], "p")
    assert "Bound to" not in only_error(context)


def test_an_unbound_rule_is_checked_alone() -> None:
    assert validate(edits.set_policy(sample(), "new", Policy("args.anything > 1"))) == []
    assert "role" in only_error(edits.set_policy(sample(), "new", Policy('subject.rol == "x"')))


@pytest.mark.parametrize(
    ("rule", "says"), [("args.amount > 1", "see arguments"), ("env.value == 0", "see the ether sent")]
)
def test_an_authority_sees_no_call(rule: str, says: str) -> None:
    assert validate(with_rule(rule)) == []
    assert says in only_error(with_rule(rule, Pattern.AUTHORITY))


def test_an_authority_takes_no_request_resource_or_charge() -> None:
    context = with_rule("env.time > used.daily", Pattern.AUTHORITY)
    assert validate(context) == []
    context = edits.set_parameter(context, "p", "memo", Parameter(Type.STRING, None))
    context = edits.set_binding(context, Binding("vault", WITHDRAW, "p", "args.to", {"daily": "1"}))
    assert [error.where[-1] for error in validate(context)] == ["policy", "resource", "charge"]


@pytest.mark.parametrize(
    ("rule", "is_refused"),
    [
        ('subset(subject.teams, {"a"})', True),
        ('{"a"} != subject.teams', True),
        ('subset($many, {"a"})', True),
        ('subset({"a"}, subject.teams) and "a" in $many', False),
    ],
)
@pytest.mark.parametrize("size", [256, 257])
def test_only_an_enumerated_set_is_limited(rule: str, is_refused: bool, size: int) -> None:
    many = frozenset(map(str, range(size)))
    context = with_rule(rule, many=Parameter(Type.STRING_SET, many))
    errors = validate(edits.set_value(context, Scope.SUBJECT, OUTSIDER, "teams", many))
    assert ["the limit is 256" in error.message for error in errors] == [True] * (is_refused and size > 256)


def test_a_program_must_fit_in_a_contract() -> None:
    strings = {f"s{index}": Parameter(Type.STRING, f"{index:x>1000}") for index in range(30)}
    rule = " ++ ".join(f"${name} ++ args.invoice" for name in strings) + " == args.invoice"
    context = with_rule(rule, **strings)
    assert "the limit is 24,575" in only_error(context)
    referenced = Policy("", parameters=strings, reference=Reference(OUTSIDER, "x"))
    assert "Store the rule" in only_error(edits.set_policy(context, "p", referenced))


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"administration": Administration(PAIR, 3)}, "from 1 to 2"),
        ({"administration": Administration(PAIR, 0)}, "from 1 to 2"),
        ({"administration": Administration(frozenset(), 1)}, "1 to 32"),
        ({"administration": Administration(frozenset(map(Address, range(1, 34))), 1)}, "1 to 32"),
        ({"administration": Administration(PAIR | {Address(0)}, 1)}, "zero address"),
        ({"administration": Administration(PAIR, 1, 366 * 86_400)}, "365 days"),
        ({"administration": Administration(PAIR, 2), "suspended": frozenset({AUDITOR})}, "cannot be reached"),
        ({"engine": Address(0)}, "zero address"),
        ({"frozen": frozenset({"valt"})}, "Did you mean `vault`"),
        ({"names": {TREASURER: "a", AUDITOR: "a"}}, "names both"),
        ({"names": {TREASURER: str(AUDITOR)}}, "taken for an address"),
        ({"names": {TREASURER: "a\u202eb"}}, "invisible"),
        ({"state": {"paused": 1}}, "not of type bool"),
        ({"state": {"pause": True}}, "Did you mean `paused`"),
        ({"subjects": {AUDITOR: {"role": "a\nb"}}}, "control"),
        ({"subjects": {AUDITOR: {"teams": frozenset({"x" * 1025})}}}, "1 KiB"),
        ({"resources": {"17": {"owner": AUDITOR}}}, "another id"),
        ({"meters": {"daily": Meter("subject", 0)}}, "period"),
        ({"meters": {"daily": Meter("subject", 2**40)}}, "period"),
        ({"cases": {"c": Case({"args": {"n": 0.5}}, True)}}, "whole numbers"),
        ({"targets": {}}, None),
    ],
)
def test_a_fault_in_the_data_is_named(changes: dict[str, object], says: str | None) -> None:
    context = replace(sample(), **changes)
    if says is None:
        assert [error.place for error in validate(context)] == ["bindings[0].target", "bindings[1].target"]
    else:
        assert says in only_error(context)


@pytest.mark.parametrize(
    ("policy", "says"),
    [
        (Policy("true", "a\x1b[2J"), "U+001B"),
        (Policy("true" + " " * 16_384), "16 KiB"),
        (Policy("true", parameters={"n" * 33: Parameter(Type.UINT, None)}), "32 bytes"),
        (Policy("true", parameters={"n": Parameter(Type.UINT, True)}), "not of type uint"),
        (Policy("true", reference=Reference(OUTSIDER, "x")), "not both"),
        (Policy("", reference=Reference(OUTSIDER, "é" * 17)), "32 bytes"),
    ],
)
def test_a_fault_in_a_policy_is_named(policy: Policy, says: str) -> None:
    assert says in only_error(edits.set_policy(sample(), "new", policy))


@pytest.mark.parametrize("parameter", [Parameter(Type.UINT, -1), Parameter(Type.UINT, "1")])
def test_a_bad_value_never_reaches_the_compiler(parameter: Parameter) -> None:
    [error] = policy_problems(with_rule("$n > 0", n=parameter), "p")
    assert error.place == "policies.p.params.n.value"


def test_a_set_has_no_default() -> None:
    attributes = {(Scope.STATE, "all"): Declaration(Type.UINT_SET, frozenset({1}))}
    assert "no default" in only_error(Context(attributes=attributes))


def test_targets_and_selectors_are_distinct() -> None:
    target = Target(VAULT, Pattern.INJECTION)
    assert "already the target `a`" in only_error(Context(targets={"a": target, "b": target}))
    assert "0x42966c68" in only_error(Context(targets={"a": replace(target, functions=CLASHING)}))
    context = edits.set_target(with_rule("true"), "vault", replace(target, functions=CLASHING[:1]))
    assert "0x42966c68" in only_error(bind_many(context, "vault", CLASHING[1:], "p"))


def test_a_target_has_at_most_256_bindings() -> None:
    context = bind_many(with_rule("true"), "vault", [Function(f"f{n}") for n in range(255)], "p")
    assert validate(context) == []
    assert "257 bindings" in only_error(bind_many(context, "vault", [Function("last")], "p"))


def test_the_owner_of_a_reference_cannot_block_our_changes() -> None:
    context = edits.set_policy(sample(), "notes", Policy("", reference=Reference(OUTSIDER, "x", "$gone")))
    assert validate(context) == []
    broken, owned = warnings(context)
    assert "gone" in broken.message
    assert "without your approval" in owned.message


def test_warnings_stop_nothing() -> None:
    context = replace(with_rule("used.daily < 3"), administration=Administration(PAIR, 2), names={})
    assert validate(context) == []
    for warning, says in zip(
        warnings(context), ("lost key", "no binding charges", "cannot be run"), strict=True
    ):
        assert says in warning.message
