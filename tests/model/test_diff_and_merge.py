import json
from dataclasses import replace

import pytest
from hypothesis import given

from ondac_tui.model import edits, renames
from ondac_tui.model.context import Administration, Binding, Context, Policy
from ondac_tui.model.diff import diff
from ondac_tui.model.merge import Side, merge, settle
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type, Value
from tests.model.samples import AUDITOR, ETHER, OUTSIDER, TREASURER, contexts, quick, sample


def lines(old: Context, new: Context) -> list[str]:
    return [str(difference) for difference in diff(old, new)]


def with_cap(context: Context, ether: int) -> Context:
    return edits.set_parameter(context, "withdrawals", "cap", Parameter(Type.UINT, ether * ETHER))


def with_value(context: Context, name: str, value: Value | None) -> Context:
    return edits.set_value(context, Scope.SUBJECT, TREASURER, name, value)


def test_a_diff_reads_in_names_and_units() -> None:
    new = with_value(with_value(with_cap(sample(), 5), "verified", None), "level", 2)
    assert lines(sample(), new) == [
        "~ parameters withdrawals.cap: 10 ether -> 5 ether",
        "+ subjects treasurer-1.level: 2",
        "- subjects treasurer-1.verified: true",
    ]


def test_a_changed_rule_carries_both_texts() -> None:
    [change] = diff(sample(), edits.set_rule(sample(), "notes", "true"))
    assert (change.kind, change.old_rule, change.new_rule) == ("changed", '$memo == "rent"', "true")


def test_a_rename_is_one_line() -> None:
    new = edits.rename_target(edits.rename_policy(sample(), "notes", "memos"), "vault", "safe")
    new = renames.rename_attribute(new, Scope.SUBJECT, "level", "rank")
    assert [(d.section, d.renamed_from, d.name) for d in diff(sample(), new) if d.section != "cases"] == [
        ("attributes", "subject.level", "subject.rank"),
        ("policies", "notes", "memos"),
        ("targets", "vault", "safe"),
    ]


def test_a_rename_hides_no_other_change() -> None:
    new = edits.rename_policy(with_cap(sample(), 99), "withdrawals", "payments")
    assert "~ parameters payments.cap: 10 ether -> 99 ether" in lines(sample(), new)
    new = edits.rename_policy(edits.set_rule(sample(), "notes", "true"), "notes", "memos")
    assert {(d.kind, d.name) for d in diff(sample(), new) if d.section in ("policies", "bindings")} == {
        ("added", "memos"),
        ("removed", "notes"),
        ("changed", "vault.note()"),
    }


def test_a_name_given_in_the_same_change_does_not_hide_its_address() -> None:
    new = edits.set_name(edits.delete_name(sample(), TREASURER), OUTSIDER, "treasurer-1")
    new = edits.set_value(new, Scope.SUBJECT, OUTSIDER, "role", "treasurer")
    assert f'+ subjects treasurer-1 ({OUTSIDER}).role: "treasurer"' in lines(sample(), new)


def test_swapped_argument_names_are_shown() -> None:
    old, new = (
        edits.set_binding(sample(), Binding("vault", parse_function(signature), "notes"))
        for signature in ("f(uint256 a, uint256 b)", "f(uint256 b, uint256 a)")
    )
    [line] = lines(old, new)
    assert "f(uint256 a, uint256 b): policy notes -> f(uint256 b, uint256 a)" in line


def test_a_large_set_shows_what_comes_and_goes() -> None:
    old, new = (with_value(sample(), "teams", frozenset(map(str, range(n, n + 5_000)))) for n in (0, 1))
    [change] = diff(old, new)
    assert (change.old, change.new) == ('{"0"} and 4,999 unchanged', '{"5000"} and 4,999 unchanged')


def test_what_a_file_leaves_unsaid_is_no_change() -> None:
    live = replace(
        sample(), administration=Administration(frozenset({AUDITOR}), 1), frozen=frozenset({"vault"})
    )
    assert diff(live, sample()) == []
    new = replace(live, administration=Administration(frozenset({TREASURER}), 1, 60), frozen=frozenset())
    assert [(d.kind, d.section, d.name.split()[0]) for d in diff(live, new)] == [
        ("removed", "administration", "auditor-1"),
        ("added", "administration", "treasurer-1"),
        ("changed", "administration", "delay"),
        ("removed", "frozen", "vault"),
    ]


_SECTIONS = ("meters", "policies", "targets", "bindings", "names", "cases")


@quick(40)
@given(contexts(), contexts())
def test_no_change_goes_unshown_and_a_one_sided_merge_is_that_side(old: Context, other: Context) -> None:
    for section in _SECTIONS:
        new = replace(old, **{section: getattr(other, section)})
        assert bool(diff(old, new)) == (old != new)
    for change in diff(old, other):
        assert json.loads(json.dumps(change.to_json()))["kind"] == change.kind
        assert (change.old is None, change.new is None) == (change.kind == "added", change.kind == "removed")
    old, other = (replace(each, frozen=None) for each in (old, other))
    for merged in (merge(old, other, old), merge(old, old, other), merge(old, other, other)):
        assert (merged.context, merged.conflicts) == (edits.completed(other, old), ())


def test_changes_to_different_parts_both_land() -> None:
    def mine(context: Context) -> Context:
        return with_value(with_cap(context, 5), "level", 1)

    def theirs(context: Context) -> Context:
        return with_value(edits.set_rule(context, "withdrawals", "false"), "role", None)

    merged = merge(sample(), mine(sample()), theirs(sample()))
    assert (merged.context, merged.conflicts) == (mine(theirs(sample())), ())


def test_sets_merge_by_element() -> None:
    def listed(*numbers: int) -> Context:
        context = with_value(sample(), "teams", frozenset(map(str, numbers)))
        allowed = Parameter(Type.ADDRESS_SET, frozenset(map(Address, numbers)))
        return edits.set_parameter(context, "notes", "allowed", allowed)

    assert merge(listed(1, 2), listed(1, 2, 3), listed(2, 4)).context == listed(2, 3, 4)
    assert merge(listed(1, 2), listed(1), listed(2)).context == listed()


def test_a_conflict_names_all_three_sides() -> None:
    mine, theirs = with_cap(sample(), 5), with_cap(sample(), 7)
    merged = merge(sample(), mine, theirs)
    assert [str(conflict) for conflict in merged.conflicts] == [
        "parameters withdrawals.cap: was 10 ether; yours is 5 ether; theirs is 7 ether"
    ]
    assert (merged.context, merge(sample(), mine, theirs, "theirs").context) == (mine, theirs)


@pytest.mark.parametrize("keep", ["mine", "theirs"])
@pytest.mark.parametrize("index", range(3))
def test_settling_one_conflict_leaves_the_others_and_the_rest_of_my_work(index: int, keep: Side) -> None:
    base = edits.set_policy(sample(), "spare", Policy("true"))
    mine = with_value(with_cap(edits.set_rule(base, "spare", "false"), 5), "level", 9)
    mine = edits.set_policy(mine, "unrelated", Policy("true"))
    theirs = edits.delete_entity(with_cap(sample(), 7), Scope.SUBJECT, TREASURER)
    conflicts = list(merge(base, mine, theirs).conflicts)
    settled = conflicts.pop(index)

    base, mine = settle((base, mine, theirs), settled, keep)
    assert set(merge(base, mine, theirs).conflicts) == set(conflicts)
    staying = {each.name for each in diff(theirs, merge(base, mine, theirs, "theirs").context)}
    assert "unrelated" in staying
    assert (len(staying) > 1) is (keep == "mine")


def test_an_edit_to_what_they_deleted_is_a_conflict() -> None:
    base = edits.set_policy(sample(), "spare", Policy("true"))
    [conflict] = merge(base, edits.set_rule(base, "spare", "false"), sample()).conflicts
    assert (conflict.name, conflict.mine, conflict.theirs) == ("spare", "false", None)


def test_my_new_value_does_not_quietly_revive_a_subject_that_they_removed() -> None:
    theirs = edits.delete_entity(sample(), Scope.SUBJECT, TREASURER)
    [conflict] = merge(sample(), with_value(sample(), "level", 9), theirs).conflicts
    assert (conflict.section, conflict.name, conflict.theirs) == ("subjects", "treasurer-1", None)


def test_my_rename_does_not_undo_their_freeze() -> None:
    base = replace(sample(), frozen=frozenset())
    merged = merge(base, edits.rename_target(base, "vault", "safe"), edits.set_frozen(base, "vault", True))
    assert merged.context.frozen == {"safe"}


def test_two_changes_of_administration_conflict() -> None:
    base, mine, theirs = (
        replace(sample(), administration=Administration(frozenset(members), 1))
        for members in ([AUDITOR, TREASURER], [AUDITOR, TREASURER, OUTSIDER], [AUDITOR])
    )
    assert [conflict.section for conflict in merge(base, mine, theirs).conflicts] == ["administration"]
    assert merge(base, sample(), theirs).context == theirs
