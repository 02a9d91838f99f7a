from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from ondac_tui.policy.analysis import comparison
from ondac_tui.policy.analysis.comparison import Relation, compare
from ondac_tui.policy.analysis.solver import Cancellation, Cancelled, Prover
from ondac_tui.policy.calldata import decode_call
from ondac_tui.policy.decision import Decision
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.request import Cause
from ondac_tui.policy.schema import Declaration, Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from tests.support.analysis_rules import FUNCTION, THIRD, side

# No two cubes sum to a cube, but no solver here can prove it.
HARD = "args.a * args.a * args.a + env.time * env.time * env.time == env.block * env.block * env.block"
HARD += " and args.a > 0 and env.time > 0"
LONG = "x" * 40 + "/treasurer"


@pytest.mark.parametrize(
    ("old", "new", "relation"),
    [
        ("args.a < 10", "not (args.a >= 10)", "same"),
        ("args.a <= 10", "args.a <= 11", "wider"),
        ("args.a + 1 > 0", "args.a >= 0", "wider"),
        ("args.a + 1 > 0", f"args.a < {MAX_UINT}", "same"),
        ("args.a - 1 < 5", "args.a < 6", "wider"),
        ("args.a * 2 / 2 == args.a", f"args.a < {2**255}", "same"),
        ("10 / args.a > 1 or not (10 / args.a > 1)", "args.a != 0", "same"),
        ("args.b < 256", "args.b >= 0", "same"),
        ("args.b >= 0", "args.b >= 0 and args.a >= 0", "same"),
        ("args.a >= 0", "args.a >= 0 and args.b >= 0", "narrower"),
        ("args.flag or not args.flag", "true", "wider"),
        ('subject.role == "a" or subject.role != "a"', "has(subject.role)", "same"),
        ('subject.role != "a"', 'not (has(subject.role) and subject.role == "a")', "wider"),
        ("not subject.banned", "not has(subject.banned)", "narrower"),
        ("args.to == subject and subject.level > 1", "args.to == subject and args.to.level > 1", "same"),
        ("subject.level > 1", "args.to.level > 1", "different"),
        ('subset({"a", "b"}, subject.teams)', '"a" in subject.teams and "b" in subject.teams', "same"),
        ("subset(subject.teams, resource.teams)", "subject.teams == resource.teams", "narrower"),
        ('has(subject.teams) and subset(subject.teams, {"a"})', 'subject.teams == {"a"}', "same"),
        ('args.s ++ "b" == "ab"', 'args.s == "a"', "same"),
        ('args.s ++ args.t == "é"', 'args.s ++ args.t == "é" and (args.s == "" or args.t == "")', "narrower"),
        (
            f'args.s ++ "/" ++ subject.role == "{LONG}"',
            f'args.s ++ "/" ++ subject.role != "{LONG}"',
            "different",
        ),
        ('args.s ++ "" == "\\") (assert false) ;"', 'args.s == "\\") (assert false) ;"', "same"),
        (f"{THIRD}.ok(subject) or not {THIRD}.ok(subject)", "true", "wider"),
        (f"{THIRD}.ok(subject)", f"{THIRD}.ok(subject) == 1", "same"),
        (f"{THIRD}.ok(subject)", f"{THIRD}.ok(args.to)", "different"),
        (f"{THIRD}.owner() == subject", f"{THIRD}.owner() == subject and subject != args.to", "narrower"),
        (f'{THIRD}.name(args.s) == "a"', f'{THIRD}.name(args.s) in {{"a", "b"}}', "wider"),
    ],
)
def test_relations(old: str, new: str, relation: str) -> None:
    assert compare(side(old), side(new)).relation == relation


def test_a_parameters_value_counts_and_the_example_lies_between_the_limits() -> None:
    old, new = (side("args.a <= $limit", limit=Parameter(Type.UINT, limit)) for limit in (10, 11))
    found = compare(old, new)
    assert (found.relation, found.lost) == (Relation.WIDER, None)
    assert decode_call(parse_function(FUNCTION), found.gained.request.data)["a"] == 11


def test_handing_a_parameter_to_the_requester_is_not_the_same() -> None:
    old, new = (side("args.a <= $limit", limit=Parameter(Type.UINT, limit)) for limit in (10, None))
    found = compare(old, new)
    assert found.relation is Relation.DIFFERENT
    assert found.gained.request.parameters["limit"] > 10


def test_an_unused_request_parameter_must_still_be_sent() -> None:
    found = compare(side("true"), side("true", memo=Parameter(Type.STRING_SET, None)))
    assert found.relation is Relation.NARROWER
    assert found.lost.request.parameters == {}


def test_an_argument_is_its_place_and_not_its_name() -> None:
    old = side("args.x > 5", function="g(uint256 x, uint256 y)")
    assert compare(old, side("args.y > 5", function="g(uint256 y, uint256 x)")).relation is Relation.SAME
    assert compare(old, side("args.x > 5", function="g(uint256 y, uint256 x)")).relation is Relation.DIFFERENT


@pytest.mark.parametrize("field", ["id", "amount", "note"])
def test_examples_reach_into_structs_and_can_damage_them(field: str) -> None:
    function = "g(bytes[2] blobs, (bytes4 id, uint256 amount, string note) order, int8 rest)"
    rule = f"args.order.{field} == " + ('"a"' if field == "note" else "7")
    assert (
        compare(side(rule, function=function), side(f"not {rule}", function=function)).relation == "different"
    )
    found = compare(side(f"{rule} or not {rule}", function=function), side("true", function=function))
    assert found.relation is Relation.WIDER
    assert decode_call(parse_function(function), found.gained.request.data) is None


def test_a_new_default_widens() -> None:
    new = side("subject.level < 3", attributes={(Scope.SUBJECT, "level"): Declaration(Type.UINT, 0)})
    assert compare(side("subject.level < 3"), new).relation is Relation.WIDER


def test_another_argument_names_another_resource() -> None:
    old, new = (side("resource.owner == subject", resource=each) for each in ("args.s", "args.t"))
    assert compare(old, new).relation is Relation.DIFFERENT


def test_one_more_in_a_set_of_ten_thousand_is_found() -> None:
    payees = frozenset(Address(7 * number) for number in range(10_000))
    old, new = (
        side("args.to in $p", p=Parameter(Type.ADDRESS_SET, each)) for each in (payees, payees | {THIRD})
    )
    found = compare(old, new)
    assert found.relation is Relation.WIDER
    assert decode_call(parse_function(FUNCTION), found.gained.request.data)["to"] == THIRD


def test_no_rule_denies_everything() -> None:
    assert compare(None, side("args.flag")).relation is Relation.WIDER
    assert compare(side("args.flag"), None).relation is Relation.NARROWER
    assert compare(None, side("args.a < 0")).relation is Relation.SAME


def test_a_time_out_is_unknown() -> None:
    found = compare(side("false"), side(HARD), Prover(seconds=0.05))
    assert (found.relation, found.gained) == (Relation.UNKNOWN, None)
    assert "in time" in found.doubt


def test_an_example_that_the_evaluator_rejects_is_unknown(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(comparison, "decide", lambda *_: Decision(Cause.CLAUSE_FAILED, ""))
    found = compare(side("args.a < 5"), side("args.a < 6"))
    assert (found.relation, found.gained) == (Relation.UNKNOWN, None)
    assert "could not confirm" in found.doubt


def test_another_thread_can_stop_a_question() -> None:
    cancellation = Cancellation()
    with ThreadPoolExecutor(1) as pool:
        endless = pool.submit(compare, side("false"), side(HARD), Prover(3_600, cancellation=cancellation))
        while not wait([endless], timeout=0.3).done:
            cancellation.cancel()
    assert isinstance(endless.exception(), Cancelled)


def test_comparisons_run_side_by_side() -> None:
    def relation(limit: int) -> str:
        return compare(side("args.a < 4"), side(f"args.a < {limit}")).relation

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(relation, range(1, 8))) == ["narrower"] * 3 + ["same"] + ["wider"] * 3


def test_a_huge_product_is_unknown_without_asking() -> None:
    found = compare(side("false"), side(" * ".join(["args.a"] * 900) + " > 7"))
    assert found.relation is Relation.UNKNOWN
    assert "too many" in found.doubt
