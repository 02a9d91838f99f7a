import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pytest

from ondac_tui.chain import reader, reverts
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.records import Question
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.verification import mismatches
from ondac_tui.model import validation
from ondac_tui.model.requests import case_request
from ondac_tui.model.sample_request import sample_request
from ondac_tui.policy.request import Cause
from ondac_tui.policy.request_codec import encode_request
from ondac_tui.sandbox.session import Sandbox, open_sandbox
from tests.support.node import ADDRESSES

ETHER = 10**18


@pytest.fixture
def sandbox(demo_home: Path) -> Iterator[Sandbox]:
    with open_sandbox(demo_home) as opened:
        yield opened


@pytest.fixture
def rpc(sandbox: Sandbox) -> Iterator[Rpc]:
    with closing(Rpc(sandbox.rpc_url)) as connection:
        yield connection


def test_the_context_is_two_of_three_and_sound(sandbox: Sandbox, rpc: Rpc) -> None:
    snapshot = reader.read(rpc, sandbox.context)
    context = snapshot.context
    assert [str(signer.address) for signer in sandbox.signers.values()] == list(ADDRESSES)
    assert context.names == {signer.address: role for role, signer in sandbox.signers.items()}
    seats = sorted(context.names[seat] for seat in context.administration.administrators)
    assert (seats, context.administration.threshold) == (["admin-1", "admin-2", "admin-3"], 2)
    assert snapshot.description.registry is not None
    assert context.policies["withdrawals"].parameters["limit"].value == 10 * ETHER
    assert validation.validate(context) == validation.warnings(context) == []
    assert mismatches(snapshot.ledger) == snapshot.alarms == {}
    token = context.targets["token"].address
    assert artifact("DemoToken").read(rpc, token, "owner") == snapshot.description.gateway


def test_the_saved_cases_hold_on_chain_today_and_in_fifty_years(sandbox: Sandbox, rpc: Rpc) -> None:
    snapshot = reader.read(rpc, sandbox.context)
    context = snapshot.context
    requests = [case_request(case, context) for case in context.cases.values()]
    declared = context.policies["invoices"].parameters
    questions = [
        Question(each.subject, each.target, each.data, request=encode_request(each.parameters, declared))
        for each in requests
    ]
    # The preview opens on a function's permitted case.
    withdraw = next(binding for binding in context.bindings.values() if binding.policy == "withdrawals")
    assert sample_request(context, withdraw.key, withdraw.function) == case_request(
        context.cases["treasurer-withdraws"], context
    )
    expected = [case.expect for case in context.cases.values()]
    assert set(expected) == {True, False}
    for jump in (0, 50 * 365 * 86_400):
        rpc.call("evm_increaseTime", jump)
        assert [verdict.permit for verdict in ContextClient(rpc, snapshot).decide(questions)] == expected


def test_the_history_has_real_permits_and_denials_by_both_patterns(sandbox: Sandbox, rpc: Rpc) -> None:
    snapshot = reader.read(rpc, sandbox.context)
    vault, token = (snapshot.context.targets[name].address for name in ("vault", "token"))
    paid = 15 * ETHER + 2 * ETHER + 6 * ETHER // 10 + 5 * ETHER
    assert int(rpc.call("eth_getBalance", vault.hex, "latest"), 16) == 1_000 * ETHER - paid
    assert artifact("DemoToken").read(rpc, token, "totalSupply") == 5_000 * ETHER

    logs = rpc.call("eth_getLogs", {"fromBlock": "0x0", "address": snapshot.description.gateway.hex})
    outcomes = [artifact("Gateway").decode_log(log)[0] for log in logs]
    assert (outcomes.count("Permitted"), outcomes.count("Denied")) == (4, 3)

    traces = rpc.call("trace_filter", {"fromBlock": "0x0", "toAddress": [vault.hex]})
    failures = [trace["result"]["output"] for trace in traces if "error" in trace]
    causes = [reverts.denial(bytes.fromhex(output[2:])).cause for output in failures]
    assert sorted(causes) == [Cause.UNBOUND, Cause.MISSING_PARAMETER, *[Cause.CLAUSE_FAILED] * 5]


def test_the_history_runs_forward_to_the_present(rpc: Rpc) -> None:
    head = rpc.head()
    blocks = rpc.batch([("eth_getBlockByNumber", [hex(n), False]) for n in range(head.number + 1)])
    times = [int(block["timestamp"], 16) for block in blocks]
    assert times == sorted(times)
    assert times[-1] - times[0] > 2 * 86_400
    assert abs(head.time - time.time()) < 60
