"""No verdict may have a counterexample. ONDAC_ANALYSIS_PAIRS sets how many pairs each family draws."""

import os
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ondac_tui.policy.analysis.comparison import Pair, Relation, compare
from ondac_tui.policy.analysis.residual import FAILS, PASSES, Specialiser
from ondac_tui.policy.analysis.side import Side
from ondac_tui.policy.analysis.solver import Prover
from ondac_tui.policy.decision import decide
from ondac_tui.policy.evaluator import evaluate
from ondac_tui.policy.syntax import Scope
from tests.support.analysis_rules import FAMILIES, FIRST, Point

PAIRS = int(os.environ.get("ONDAC_ANALYSIS_PAIRS", "40"))
seeded = settings(
    max_examples=PAIRS, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)


@pytest.mark.parametrize("name", FAMILIES)
def test_no_verdict_has_a_counterexample(name: str) -> None:
    points = [(point.request(), point) for point in FAMILIES[name].points()]
    verdicts: Counter[Relation] = Counter()

    @seeded
    @given(FAMILIES[name].pairs)
    def check(pair: tuple[Side, Side]) -> None:
        old, new = pair
        comparison = compare(old, new, Prover(seconds=2))
        verdicts[comparison.relation] += 1
        seen = {(decide(old.bound, *point).permit, decide(new.bound, *point).permit) for point in points}
        if (False, True) in seen:
            assert comparison.relation not in (Relation.SAME, Relation.NARROWER)
        if (True, False) in seen:
            assert comparison.relation not in (Relation.SAME, Relation.WIDER)
        for example, permitting, denying in ((comparison.gained, new, old), (comparison.lost, old, new)):
            if example:
                assert example.permitted_in.replies == example.denied_in.replies
                assert decide(permitting.bound, example.request, example.permitted_in).permit
                assert not decide(denying.bound, example.request, example.denied_in).permit

    check()
    print(name, dict(verdicts))
    # A solver that always answered `unknown`, or always `different`, would have no counterexample either.
    assert verdicts[Relation.UNKNOWN] <= verdicts.total() // 20
    assert verdicts[Relation.SAME]
    assert verdicts[Relation.WIDER] + verdicts[Relation.NARROWER]


class PointStore:
    def __init__(self, point: Point) -> None:
        self._values = point.values

    def column(self, scope: Scope, name: str) -> dict:
        places = {
            (key if isinstance(key, tuple) else ("state", None, key)): v for key, v in self._values.items()
        }
        return {key[1]: v for key, v in places.items() if key[::2] == (scope.value, name) and v is not None}


def is_attribute(key: object) -> bool:
    return key == "paused" or (isinstance(key, tuple) and key[0] != "view")


@pytest.mark.parametrize("name", ["sets", "aliases", "resources"])
def test_stored_attributes_leave_no_request_out(name: str) -> None:
    points = [point for point in FAMILIES[name].points() if point.request().subject == FIRST]

    @settings(seeded, max_examples=PAIRS // 2)
    @given(FAMILIES[name].pairs, st.sampled_from(points))
    def check(pair: tuple[Side, Side], chosen: Point) -> None:
        stored = {key: value for key, value in chosen.values.items() if is_attribute(key)}
        requests = [(each.request(), each) for each in points if stored.items() <= each.values.items()]
        old, new = (replace(each, store=PointStore(Point(stored))) for each in pair)
        seen = {(decide(old.bound, *each).permit, decide(new.bound, *each).permit) for each in requests}
        solved = Pair(old, new, Prover(), subject=FIRST)
        for gained in (True, False):
            assert solved.example(gained=gained) or (not gained, gained) not in seen

    check()


@pytest.mark.parametrize("name", ["strings", "sets", "aliases", "resources"])
def test_a_residual_decides_as_its_rule_does(name: str) -> None:
    points = [(point.request(), point) for point in FAMILIES[name].points()][::7]
    open_conditions = []

    @seeded
    @given(FAMILIES[name].pairs)
    def check(pair: tuple[Side, Side]) -> None:
        bound = pair[1].bound
        for request, point in points:
            condition = Specialiser(pair[1], point).residual(request.subject).condition
            open_conditions.append(condition not in (PASSES, FAILS))
            expected = evaluate(bound.rule, bound, request, point) is True
            assert (evaluate(condition, bound, request, point) is True) == expected

    check()
    assert any(open_conditions)
