from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given

from ondac_tui.errors import OndacError
from ondac_tui.model import edits, renames
from ondac_tui.model.context import Administration, Policy
from ondac_tui.model.diff import diff
from ondac_tui.model.unstaging import unstage
from ondac_tui.policy.schema import Declaration, Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from tests.model.samples import AUDITOR, OUTSIDER, TREASURER, VAULT, contexts, quick, sample

SEATS = Administration(frozenset({TREASURER, AUDITOR}), 1)
LIVE = replace(sample(), administration=SEATS, engine=VAULT, frozen=frozenset(), suspended=frozenset())
BINDING = next(iter(LIVE.bindings.values()))

EDITS = {
    "rule": lambda c: edits.set_rule(c, "withdrawals", "true"),
    "new policy": lambda c: edits.set_policy(
        c, "a.b", Policy("$x", "Words", {"x": Parameter(Type.BOOL, True)})
    ),
    "policy's name": lambda c: edits.rename_policy(c, "withdrawals", "payments"),
    "parameter": lambda c: edits.set_parameter(c, "withdrawals", "cap", Parameter(Type.UINT, 1)),
    "parameter's name": lambda c: renames.rename_parameter(c, "withdrawals", "cap", "most"),
    "attribute's name": lambda c: renames.rename_attribute(c, Scope.SUBJECT, "role", "job"),
    "attribute's type": lambda c: edits.set_attribute(c, Scope.SUBJECT, "level", Declaration(Type.BOOL)),
    "deleted attribute": lambda c: edits.delete_attribute(c, Scope.SUBJECT, "level"),
    "meter": lambda c: edits.set_meter(c, "daily", replace(c.meters["daily"], period=60)),
    "target's name": lambda c: edits.rename_target(c, "vault", "safe"),
    "deleted target": lambda c: edits.delete_target(c, "vault"),
    "unbinding": lambda c: edits.delete_binding(c, BINDING.key),
    "subject": lambda c: edits.delete_entity(c, Scope.SUBJECT, AUDITOR),
    "resource": lambda c: edits.set_value(c, Scope.RESOURCE, 7, "owner", OUTSIDER),
    "state": lambda c: edits.set_value(c, Scope.STATE, None, "paused", True),
    "name": lambda c: edits.set_name(c, OUTSIDER, "outsider"),
    "seats": lambda c: edits.set_administration(c, Administration(SEATS.administrators | {OUTSIDER}, 3, 60)),
    "engine": lambda c: edits.set_engine(c, OUTSIDER),
    "freeze": lambda c: edits.set_frozen(c, "vault", True),
    "suspension": lambda c: edits.set_suspended(c, OUTSIDER, True),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edit_is_unstaged_and_another_stays(edit):
    other = edits.set_value(LIVE, Scope.SUBJECT, TREASURER, "verified", False)
    [kept] = diff(LIVE, other)
    staged = edit(other)
    for _ in diff(LIVE, staged):
        for difference in diff(LIVE, staged):
            if difference != kept:
                with suppress(OndacError):
                    staged = unstage(LIVE, staged, difference)
    assert diff(LIVE, staged) == [kept]


def test_a_change_that_others_need_is_refused():
    staged = edits.set_parameter(LIVE, "withdrawals", "on", Parameter(Type.BOOL, True))
    staged = edits.set_rule(staged, "withdrawals", "$on")
    [parameter] = (each for each in diff(LIVE, staged) if each.section == "parameters")
    with pytest.raises(OndacError, match="Other staged changes depend on this one"):
        unstage(LIVE, staged, parameter)


def test_a_frozen_target_comes_back_frozen():
    live = edits.set_frozen(LIVE, "vault", True)
    staged = edits.delete_target(live, "vault")
    target = next(each for each in diff(live, staged) if (each.section, each.name) == ("targets", "vault"))
    assert unstage(live, staged, target).frozen == {"vault"}


@quick(60)
@given(contexts(), contexts())
def test_any_difference_goes_or_is_refused_in_words(live, wanted):
    live = edits.completed(live, LIVE)
    staged = edits.completed(wanted, live)
    for difference in diff(live, staged):
        with suppress(OndacError):
            assert difference not in diff(live, unstage(live, staged, difference))
