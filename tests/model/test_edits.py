from collections.abc import Callable
from dataclasses import replace

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.model import edits, renames
from ondac_tui.model.context import BindingKey, Context, Pattern, Policy, Reference, Target
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.lookup import who_has
from ondac_tui.model.validation import validate
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from tests.model.samples import AUDITOR, OUTSIDER, TEXT, TREASURER, VAULT, WITHDRAW, sample
from tests.support.bindings import bind_many

KEY = BindingKey("vault", WITHDRAW.selector)


def test_renaming_a_target_takes_its_bindings_freeze_and_cases_along() -> None:
    context = edits.rename_target(edits.set_frozen(sample(), "vault", True), "vault", "safe")
    assert (context.frozen, context.cases["small"].request["target"]) == ({"safe"}, "safe")
    assert {key.target for key in context.bindings} == {"safe"}
    assert validate(context) == []
    assert sample() == parse_context(TEXT).context


def test_deleting_revives_nothing() -> None:
    context = edits.delete_target(edits.set_frozen(sample(), "vault", True), "vault")
    context = edits.set_target(context, "vault", sample().targets["vault"])
    assert (context.bindings, context.frozen) == ({}, frozenset())
    context = edits.delete_attribute(context, Scope.RESOURCE, "owner")
    assert context.resources == {}


def test_a_new_type_drops_values_and_a_new_default_does_not() -> None:
    def level(declaration: Declaration) -> object:
        return (
            edits.set_attribute(sample(), Scope.SUBJECT, "level", declaration).subjects[AUDITOR].get("level")
        )

    assert (level(Declaration(Type.BOOL)), level(Declaration(Type.UINT, 1))) == (None, 3)


def test_nothing_empty_is_stored_and_the_rest_is_shared() -> None:
    context = edits.set_value(sample(), Scope.SUBJECT, OUTSIDER, "level", 0)
    assert context.subjects[OUTSIDER] == {"level": 0}
    assert context.subjects[AUDITOR] is sample().subjects[AUDITOR]
    assert (
        edits.set_values(context, Scope.SUBJECT, {OUTSIDER: {"level": None, "teams": frozenset()}})
        == sample()
    )
    assert edits.set_value(sample(), Scope.STATE, None, "paused", None).state == {}


def test_binding_many_adds_the_charge_that_the_rule_counts_on() -> None:
    mint = parse_function("mint(uint256 amount)")
    context = bind_many(sample(), "vault", [mint, WITHDRAW], "withdrawals")
    assert context.bindings[BindingKey("vault", mint.selector)].charges == {"daily": "args.amount"}
    assert context.bindings[KEY] == sample().bindings[KEY]


def test_renaming_an_attribute_rewrites_its_uses_alone() -> None:
    rule = '# subject.role\n(subject.{0}) == "role" or args.to . {0} == ".role" or has(resource.owner.{0})'
    context = edits.set_rule(sample(), "withdrawals", rule.format("role"))
    context = renames.rename_attribute(context, Scope.SUBJECT, "role", "job")
    assert context.policies["withdrawals"].rule == rule.format("job")
    assert context.subjects[AUDITOR] == {"job": "auditor", "level": 3}


def test_renaming_a_meter_or_a_parameter_reaches_charges() -> None:
    context = edits.set_binding(
        sample(), replace(sample().bindings[KEY], charges={"daily": "$cap - used.daily"})
    )
    context = renames.rename_meter(context, "daily", "spent")
    context = renames.rename_parameter(context, "withdrawals", "cap", "most")
    assert context.policies["withdrawals"].rule.endswith("used.spent + args.amount <= $most")
    assert context.bindings[KEY].charges == {"spent": "$most - used.spent"}
    assert context.cases["small"].request["used"] == {"spent": "2 ether"}
    assert validate(context) == []


def _referenced(context: Context) -> Context:
    return edits.set_policy(context, "far", Policy("", reference=Reference(VAULT, "x", "subject.level > 1")))


@pytest.mark.parametrize(
    ("edit", "says"),
    [
        (lambda c: edits.delete_policy(c, "notes"), r"still bound to vault\.note"),
        (lambda c: edits.delete_meter(c, "daily"), "still charged"),
        (lambda c: edits.rename_policy(c, "notes", "withdrawals"), "exists already"),
        (lambda c: edits.rename_policy(c, "note", "other"), "Did you mean `notes`"),
        (lambda c: edits.set_policy(c, " a", Policy("true")), "space"),
        (lambda c: edits.set_target(c, "twin", Target(VAULT, Pattern.INJECTION)), "already the target"),
        (lambda c: edits.set_name(c, OUTSIDER, "auditor-1"), "already the name"),
        (lambda c: edits.set_value(c, Scope.SUBJECT, OUTSIDER, "level", "3"), "not of type uint"),
        (lambda c: renames.rename_parameter(c, "withdrawals", "cap", "cap or true"), "cannot spell"),
        (lambda c: renames.rename_meter(edits.set_rule(c, "notes", "used.daily <"), "daily", "d"), "Mend it"),
        (lambda c: renames.rename_attribute(_referenced(c), Scope.SUBJECT, "level", "n"), "another contract"),
    ],
)
def test_an_edit_that_would_do_harm_is_refused(edit: Callable[[Context], Context], says: str) -> None:
    with pytest.raises(OndacError, match=says):
        edit(sample())


def test_a_file_that_says_nothing_thaws_nothing() -> None:
    live = _referenced(edits.set_suspended(edits.set_frozen(sample(), "vault", True), OUTSIDER, True))
    wanted = edits.set_policy(sample(), "far", Policy("", reference=Reference(VAULT, "x")))
    whole = edits.completed(edits.rename_target(wanted, "vault", "safe"), live)
    assert (whole.frozen, whole.suspended) == ({"safe"}, {OUTSIDER})
    assert whole.policies["far"].text == "subject.level > 1"
    assert edits.completed(replace(wanted, frozen=frozenset()), live).frozen == frozenset()


def test_who_has_a_value() -> None:
    assert who_has(sample(), Scope.SUBJECT, "role") == [AUDITOR, TREASURER]
    assert who_has(sample(), Scope.SUBJECT, "teams", "finance") == [TREASURER]
    assert who_has(sample(), Scope.SUBJECT, "teams", frozenset({"finance", "risk"})) == []
    assert who_has(sample(), Scope.SUBJECT, "verified", False) == [AUDITOR]
    assert who_has(sample(), Scope.RESOURCE, "owner", TREASURER) == ["invoice-17"]
