import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from ondac_tui.chain.rpc import Rpc
from ondac_tui.policy import translation
from ondac_tui.policy.opcodes import Op
from ondac_tui.policy.request import Cause
from tests.engine.differential import Bench, Disagreement, random_round
from tests.support import rules


@pytest.fixture
def bench(node):
    return Bench(Rpc(node.url))


def test_the_evaluator_the_normal_form_and_the_engine_agree(bench):
    # A disagreement names its own rule and request, and shrinking would take a transaction a try.
    @settings(
        max_examples=8,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(
        st.lists(rules.rules(), min_size=40, max_size=40),
        rules.worlds(),
        st.lists(rules.requests(), min_size=15, max_size=15),
        st.randoms(use_true_random=True),
    )
    def agree(texts, world, requests, random):
        bench.round(texts, world, requests, random)

    agree()
    assert bench.causes.total() >= 4_000
    assert min(bench.causes[Cause.NONE], bench.causes[Cause.CLAUSE_FAILED]) > 300
    assert bench.causes[Cause.MISSING_PARAMETER] > 0


def test_a_wrong_instruction_is_noticed(bench, monkeypatch):
    monkeypatch.setitem(translation._OPERATORS, "==", Op.LE)
    with pytest.raises(Disagreement):
        random_round(bench, seed=1, rule_count=40, request_count=15)
