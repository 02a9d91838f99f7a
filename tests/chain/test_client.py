from dataclasses import replace

import pytest

from ondac_tui.chain.abi import artifact
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.records import Question
from ondac_tui.chain.rpc import Rpc
from ondac_tui.model.context import Pattern
from ondac_tui.policy.request import Cause
from tests.support.chain import account, advance_time, sender
from tests.support.council import PAYEE, TREASURER, received, request
from tests.support.proxy import Proxy


def test_many_questions_are_answered_in_order_in_few_round_trips(team):
    vault = team.read().context.targets["vault"].address
    questions = [
        Question(account(TREASURER), vault, artifact("DemoVault").encode("withdraw", PAYEE, amount))
        for amount in range(150)
    ]
    with Proxy(team.rpc.safe_url) as proxy:
        verdicts = ContextClient(Rpc(proxy.url), team.read()).decide(
            [*questions, Question(PAYEE, vault, b"")]
        )
    assert [each.permit for each in verdicts[:-1]] == [amount <= 100 for amount in range(150)]
    assert (verdicts[-1].cause, proxy.round_trips) == (Cause.UNBOUND, 2)


def test_a_meter_counts_for_one_subject_and_one_period(team):
    request(team, "vault", TREASURER, 7)
    meters = [("daily", account(TREASURER)), ("daily", account(0))]
    assert team.client().used(meters) == [7, 0]
    advance_time(team.rpc, team.read().context.meters["daily"].period)
    assert team.client().used(meters) == [0, 0]


def test_a_probe_sees_what_a_rule_would(team):
    token, contract = team.read().context.targets["token"].address, artifact("DemoToken")
    calls = [(token, contract.encode("decimals")), (token, contract.encode("mint", PAYEE, 1))]
    assert team.client().probe(calls) == [(18).to_bytes(32), None]
    assert team.client().has_code([token, PAYEE]) == [True, False]


@pytest.mark.parametrize("target", ["vault", "token"])
def test_a_denied_request_lands_on_chain(team, target):
    attempt = request(team, target, TREASURER, 101)
    assert (attempt.verdict.cause, attempt.failure) == (Cause.CLAUSE_FAILED, "")
    assert (attempt.receipt.block, received(team, target)) == (team.rpc.head().number, 0)
    events = [artifact("Gateway").decode_log(log)[0] for log in attempt.receipt.logs]
    assert (attempt.receipt.succeeded, events) == ((True, ["Denied"]) if target == "token" else (False, []))


def test_a_permitted_call_that_would_fail_is_not_sent(team):
    team.rpc.call("anvil_setBalance", team.read().context.targets["vault"].address.hex, "0x0")
    before = team.rpc.head().number
    with pytest.raises(Reverted, match=r"permits this, but the call would fail.*InsufficientBalance"):
        request(team, "vault", TREASURER)
    assert team.rpc.head().number == before


def test_a_target_that_never_asks_is_not_reported_as_guarded(team):
    context, token = team.read().context, team.deploy("DemoToken", account(0))
    unwired = replace(context.targets["token"], address=token, pattern=Pattern.INJECTION)
    team.apply(replace(context, targets={**context.targets, "token": unwired}))
    attempt = team.client().send_request(
        sender(team.rpc), token, artifact("DemoToken").encode("mint", PAYEE, 1)
    )
    assert not attempt.verdict.permit
    assert "did not ask this context" in attempt.failure
