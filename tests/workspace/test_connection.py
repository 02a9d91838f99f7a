import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from eth_account import Account

from ondac_tui.chain.errors import Interrupted
from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from ondac_tui.workspace.deploying import DeployOptions, deploy_context
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions, SignerOptions
from ondac_tui.workspace.signers import PasswordNeeded, ReadOnly
from tests.support.chain import account
from tests.support.node import ADDRESSES, KEYS
from tests.support.proxy import DROP, Proxy
from tests.support.workspace import (
    VAULT,
    apply_edit,
    limit_of,
    new_workspace,
    options_for,
    request_in,
    set_limit,
)


def test_an_idle_poll_is_one_round_trip_and_no_new_snapshot(vault, node):
    with Proxy(node.url) as proxy, open_workspace(options_for(proxy.url, vault.address)) as workspace:
        before, trips = workspace.refresh(), proxy.round_trips
        assert workspace.refresh().live is before.live
        assert proxy.round_trips == trips + 1


def test_a_node_that_goes_away_and_returns_leaves_the_staged_work(vault, node):
    with Proxy(node.url) as proxy, open_workspace(options_for(proxy.url, vault.address)) as workspace:
        proxy.intercept = lambda request: DROP
        assert workspace.refresh().offline
        workspace.staging.stage(set_limit(3))
        with pytest.raises(OndacError):
            workspace.changes.review()
        proxy.intercept = lambda request: None
        assert not workspace.refresh().offline
        assert workspace.changes.apply(workspace.changes.review()).status == "applied"


def test_the_cache_spares_the_logs_and_can_be_damaged(vault, node):
    vault.close()
    with Proxy(node.url) as proxy:
        with open_workspace(options_for(proxy.url, vault.address)) as cached:
            assert (proxy.sent("eth_getLogs"), cached.snapshot.live) == ([], vault.snapshot.live)
        for damage in ("{", '{"format": 1, "events": [7]}', '{"format": 9}'):
            (vault.folder / "events.json").write_text(damage)
            with open_workspace(options_for(proxy.url, vault.address)) as afresh:
                assert afresh.snapshot.live == vault.snapshot.live
        assert proxy.sent("eth_getLogs")


def test_the_last_connection_is_remembered(vault, node):
    open_workspace(options_for(node.url, vault.address), remember=True).close()
    with open_workspace(ConnectOptions()) as workspace:
        assert (workspace.address, workspace.snapshot.is_sandbox) == (vault.address, False)


def test_read_only_holds_no_key(vault, node, monkeypatch):
    monkeypatch.setenv("ONDAC_PRIVATE_KEY", KEYS[0])
    with open_workspace(ConnectOptions(node.url, str(vault.address), read_only=True)) as workspace:
        workspace.staging.stage(set_limit(3))
        review = workspace.changes.review()
        assert (workspace.snapshot.signer, len(review.differences)) == (None, 1)
        for attempt in (
            lambda: workspace.changes.apply(review),
            lambda: workspace.changes.freeze("vault"),
            lambda: workspace.signers.use(SignerOptions(private_key=KEYS[0])),
        ):
            with pytest.raises(ReadOnly):
                attempt()


def test_a_keystore_stays_locked_until_it_is_needed(vault, node, tmp_path):
    keystore = tmp_path / "admin"
    keystore.write_text(json.dumps(Account.encrypt(KEYS[1], "secret", iterations=2)))
    options = ConnectOptions(node.url, str(vault.address), signer=SignerOptions(keystore=keystore))
    with open_workspace(options) as workspace:
        with pytest.raises(PasswordNeeded):
            apply_edit(workspace, set_limit(3))
        with pytest.raises(OndacError, match="password"):
            workspace.signers.unlock("wrong")
        assert workspace.signers.unlock("secret").signer.administrator == account(1)
        assert workspace.changes.apply(workspace.changes.review()).status == "applied"


def test_no_repr_holds_a_secret(vault):
    options = ConnectOptions("https://node.invalid/api-key", signer=SignerOptions(private_key=KEYS[0]))
    assert "api-key" not in repr(options)
    assert KEYS[0][2:] not in repr(options) + repr(vault.changes) + repr(vault.requests)


def test_too_little_ether_and_a_stuck_transaction_lose_nothing(start_node, home):
    node = start_node()
    workspace = new_workspace(node, VAULT)
    node.call("anvil_setBalance", ADDRESSES[0], "0x1")
    with pytest.raises(OndacError, match="ether"):
        apply_edit(workspace, set_limit(3))
    node.call("anvil_setBalance", ADDRESSES[0], hex(10**20))
    nonce = int(node.call("eth_getTransactionCount", ADDRESSES[0], "latest"), 16)

    node.call("evm_setAutomine", False)
    broadcast = threading.Event()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(
            workspace.changes.apply, workspace.changes.review(), lambda step: step.tx and broadcast.set()
        )
        assert broadcast.wait(30)
        workspace.close()
        assert isinstance(waiting.exception(30), Interrupted)

    with open_workspace(options_for(node.url, workspace.address)) as again:
        [stuck], review = again.snapshot.pending, again.changes.review()
        faster = again.changes.speed_up(stuck.hash)
        assert [each.hash for each in again.snapshot.pending] == [faster]
        node.call("evm_mine")
        outcome = again.changes.apply(review)
        assert (outcome.transactions, outcome.proposal) == ((faster,), again.proposals.find(outcome.proposal))
        assert (limit_of(again.snapshot.live), again.snapshot.pending) == (3, ())
    assert int(node.call("eth_getTransactionCount", ADDRESSES[0], "pending"), 16) == nonce + 1


def stop_at(count):
    """A progress callback that fails as a crash would, once that many transactions are broadcast."""
    seen = set()

    def progress(step):
        seen.add(step.tx)
        if len(seen - {""}) == count:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_change_is_resumed_where_it_was_begun(vault, colleague):
    roles = {Address(number): {"role": "x" * 1000} for number in range(1, 50)}
    vault.staging.stage(lambda context: edits.set_values(context, Scope.SUBJECT, roles))
    with pytest.raises(KeyboardInterrupt):
        vault.changes.apply(vault.changes.review(), stop_at(1))
    other = colleague(vault)
    with pytest.raises(OndacError, match="not on this machine"):
        other.changes.resume()
    other.staging.stage(set_limit(3))
    assert "half-way" in other.changes.review().alarms[0]

    assert vault.changes.review().resumes
    vault.staging.discard()
    assert vault.changes.resume().status == "applied"
    assert (len(vault.snapshot.live.subjects), vault.snapshot.held) == (51, frozenset())
    assert not list(vault.folder.glob("steps-*"))


def test_a_request_that_was_in_flight_is_not_sent_again(vault, node):
    request = request_in(vault, ADDRESSES[5], "vault.withdraw", amount=1)
    with open_workspace(options_for(node.url, vault.address, 5)) as treasurer:
        nonce = int(node.call("eth_getTransactionCount", ADDRESSES[5], "latest"), 16)
        with pytest.raises(KeyboardInterrupt):
            treasurer.requests.send(request, stop_at(1))
        assert treasurer.requests.send(request).succeeded
        with pytest.raises(OndacError, match="would be denied"):
            treasurer.requests.send(request_in(vault, ADDRESSES[5], "vault.withdraw", amount="11 ether"))
    assert int(node.call("eth_getTransactionCount", ADDRESSES[5], "latest"), 16) == nonce + 1


def test_a_context_is_read_with_a_home_that_cannot_be_written(vault, node, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "file" / "home"))
    with open_workspace(options_for(node.url, vault.address)) as workspace:
        assert limit_of(workspace.snapshot.live) == 10
        with pytest.raises(OndacError, match="Cannot write"):
            apply_edit(workspace, set_limit(3))


@pytest.mark.parametrize("sent", [2, 3])
def test_an_interrupted_deployment_deploys_nothing_twice(node, home, sent):
    options = options_for(node.url, "")
    nonce = int(node.call("eth_getTransactionCount", ADDRESSES[0], "latest"), 16)
    with pytest.raises(KeyboardInterrupt):
        deploy_context(options, DeployOptions(), stop_at(sent))
    made = deploy_context(options, DeployOptions())
    assert int(node.call("eth_getTransactionCount", ADDRESSES[0], "latest"), 16) == nonce + 3
    with open_workspace(options_for(node.url, made.context)) as workspace:
        assert workspace.snapshot.registry == made.did_registry


def test_a_transaction_rehearsed_on_a_fork_is_not_the_real_chain_s_to_finish(start_node):
    fork, key = start_node("--chain-id", "1"), Account.create()
    fork.call("anvil_setBalance", key.address, hex(10**20))
    signer = SignerOptions(private_key=key.key.hex())
    context = str(deploy_context(ConnectOptions(fork.url, signer=signer), DeployOptions("pkh")).context)
    fork.call("evm_setAutomine", False)
    with open_workspace(ConnectOptions(fork.url, context, signer=signer)) as rehearsal:
        rehearsal.staging.stage(lambda old: edits.set_name(old, account(1), "payee"))
        with pytest.raises(Interrupted):
            rehearsal.changes.apply(rehearsal.changes.review(), lambda step: step.tx and rehearsal.close())

    def as_geth(request):
        return {"result": "Geth/v1.16"} if request["method"] == "web3_clientVersion" else None

    with Proxy(fork.url) as real:
        real.intercept = as_geth
        for url, waiting in [(fork.url, 1), (real.url, 0)]:
            with open_workspace(ConnectOptions(url, context, signer=signer)) as again:
                assert len(again.snapshot.pending) == waiting
