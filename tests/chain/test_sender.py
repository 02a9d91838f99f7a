"""A transaction is sent exactly once, whatever the node and the network do."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ondac_tui.chain.errors import Interrupted, NodeUnreachable, Reverted, TooLittleEther
from ondac_tui.chain.fees import MAX_TRANSACTION_GAS
from ondac_tui.chain.journal import MemoryJournal, Sent
from ondac_tui.chain.records import Call
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import NeverMined, Sender
from ondac_tui.chain.signers import development_signer
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from tests.support.node import launch
from tests.support.proxy import DROP, LOSE_REPLY, Http, Proxy, error

PAYEE = Address(0xBEEF)
PAYMENT = Call(PAYEE, b"", 1, "Pay")
SIGNER = development_signer(0)
BROADCAST = "eth_sendRawTransaction"


class Crash(BaseException):
    pass


class JsonJournal:
    """Keeps nothing but text, as a file does."""

    text = "[]"

    def load(self):
        return [Sent.from_json(each) for each in json.loads(self.text)]

    def save(self, entries):
        self.text = json.dumps([each.to_json() for each in entries])


@pytest.fixture(scope="module")
def own_node():
    started = launch()
    yield started
    started.stop()


@pytest.fixture
def rpc(own_node):
    direct = Rpc(own_node.url)
    before = direct.call("evm_snapshot")
    yield direct
    direct.call("anvil_dropAllTransactions")
    direct.call("evm_setAutomine", True)
    direct.call("evm_revert", before)


@pytest.fixture
def proxy(own_node, rpc):
    with Proxy(own_node.url) as started:
        yield started


def paid(rpc):
    return int(rpc.call("eth_getBalance", PAYEE.hex, "latest"), 16)


def on_broadcast(*faults):
    remaining = list(faults)
    return lambda request: remaining.pop(0) if request["method"] == BROADCAST and remaining else None


def left_pending(rpc, journal):
    """Send the payment while nothing is mined, and stop waiting for it."""
    rpc.call("evm_setAutomine", False)
    cancel = threading.Event()
    sender = Sender(rpc, SIGNER, journal, lambda p: cancel.set() if p.stage == "pending" else None, cancel)
    with pytest.raises(Interrupted, match="may still be mined"):
        sender.send(PAYMENT)
    return journal.load()[0]


def test_it_is_simulated_recorded_and_only_then_broadcast(rpc, proxy):
    journal, stages, recorded = JsonJournal(), [], []
    proxy.intercept = lambda request: (
        recorded.extend(journal.load()) if request["method"] == BROADCAST else None
    )
    receipt = Sender(Rpc(proxy.url), SIGNER, journal, lambda p: stages.append(p.stage)).send(PAYMENT)
    assert [entry.hashes for entry in recorded] == [(receipt.transaction,)]
    assert stages == ["simulating", "pending", "confirmed"]
    assert rpc.call("eth_getTransactionByHash", receipt.transaction)["type"] == "0x2"
    assert (paid(rpc), journal.load()) == (1, [])


def test_a_call_that_would_revert_is_not_sent(rpc, proxy):
    rpc.call("anvil_setCode", PAYEE.hex, "0x5f5ffd")
    with pytest.raises(Reverted, match="without a reason"):
        Sender(Rpc(proxy.url), SIGNER).send(PAYMENT)
    assert not proxy.sent(BROADCAST)


def test_a_call_that_fails_after_its_simulation_says_so(rpc, proxy):
    def break_payee(request):
        if request["method"] == BROADCAST:
            rpc.call("anvil_setCode", PAYEE.hex, "0x5f5ffd")

    proxy.intercept = break_payee
    with pytest.raises(Reverted, match="failed in block"):
        Sender(Rpc(proxy.url), SIGNER).send(PAYMENT)


@pytest.mark.parametrize("fault", [DROP, LOSE_REPLY, Http(429), Http(502), error(-32603, "internal error")])
def test_a_broadcast_that_goes_wrong_is_repeated_with_the_same_bytes(rpc, proxy, fault):
    proxy.intercept = on_broadcast(fault)
    assert Sender(Rpc(proxy.url), SIGNER).send(PAYMENT).succeeded
    assert len({params[0] for params in proxy.sent(BROADCAST)}) == 1
    assert paid(rpc) == 1


@pytest.mark.parametrize("broadcast", [False, True])
def test_after_a_crash_the_same_transaction_is_finished(rpc, broadcast):
    class Crashing(JsonJournal):
        def save(self, entries):
            if entries:
                super().save(entries)
            if bool(entries) != broadcast:
                raise Crash

    crashing, journal = Crashing(), JsonJournal()
    with pytest.raises(Crash):
        Sender(rpc, SIGNER, crashing).send(PAYMENT)
    assert paid(rpc) == broadcast
    journal.text = crashing.text
    [entry] = journal.load()
    assert Sender(rpc, SIGNER, journal).send(PAYMENT).transaction == entry.hashes[0]
    assert (paid(rpc), journal.load()) == (1, [])


def test_a_node_that_goes_away_and_returns_is_waited_for(rpc, proxy):
    stages = []

    def away_after_broadcast(request):
        if request["method"] == BROADCAST:
            return LOSE_REPLY
        return DROP if proxy.sent(BROADCAST) and proxy.round_trips < 8 else None

    proxy.intercept = away_after_broadcast
    assert Sender(Rpc(proxy.url), SIGNER, progress=lambda p: stages.append(p.stage)).send(PAYMENT).succeeded
    assert stages == ["simulating", "reconnecting", "confirmed"]
    assert paid(rpc) == 1


def test_a_node_that_stays_away_leaves_the_transaction_in_the_journal(rpc, proxy):
    proxy.intercept = lambda request: DROP if proxy.sent(BROADCAST) else None
    sender = Sender(Rpc(proxy.url), SIGNER)
    sender.patience = 0.05
    with pytest.raises(NodeUnreachable, match="is recorded"):
        sender.send(PAYMENT)
    [entry] = sender.pending()
    proxy.intercept = lambda request: None
    assert [receipt.transaction for receipt in sender.recover()] == list(entry.hashes)
    assert paid(rpc) == 1


def test_slow_blocks_are_waited_for(start_node):
    rpc = Rpc(start_node("--block-time", "0.4").url)
    sender = Sender(rpc, SIGNER)
    assert sender.send(PAYMENT).block < sender.send(PAYMENT).block
    assert paid(rpc) == 2


def test_a_running_wait_follows_a_speed_up(rpc):
    rpc.call("evm_setAutomine", False)
    is_pending = threading.Event()
    sender = Sender(rpc, SIGNER, JsonJournal(), lambda p: is_pending.set() if p.stage == "pending" else None)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(sender.send, PAYMENT)
        assert is_pending.wait(20)
        [slow] = sender.pending()
        [replacement] = sender.speed_up()
        rpc.call("evm_mine")
        assert waiting.result(20).transaction == replacement != slow.hashes[0]
    mined = rpc.call("eth_getTransactionByHash", replacement)
    assert int(mined["maxPriorityFeePerGas"], 16) >= slow.fees.tip * 1.1
    assert (int(mined["nonce"], 16), paid(rpc), sender.speed_up()) == (slow.nonce, 1, [])


def test_the_first_form_may_still_win_after_a_speed_up(rpc, proxy):
    journal = JsonJournal()
    slow = left_pending(rpc, journal)
    proxy.intercept = on_broadcast({"result": "0x"})
    assert Sender(Rpc(proxy.url), SIGNER, journal).speed_up()
    rpc.call("evm_mine")
    assert [receipt.transaction for receipt in Sender(rpc, SIGNER, journal).recover()] == list(slow.hashes)


def test_a_transaction_that_the_node_forgot_is_sent_again(rpc):
    journal = JsonJournal()
    entry = left_pending(rpc, journal)
    rpc.call("anvil_dropAllTransactions")
    rpc.call("evm_setAutomine", True)
    assert Sender(rpc, SIGNER, journal).send(PAYMENT).transaction == entry.hashes[0]


def test_a_transaction_that_another_wallet_replaced_is_forgotten(rpc):
    journal = JsonJournal()
    left_pending(rpc, journal)
    rpc.call("anvil_dropAllTransactions")
    rpc.call("evm_setAutomine", True)
    Sender(rpc, SIGNER).send(Call(PAYEE, b"", 100))
    assert Sender(rpc, SIGNER, journal).recover() == []
    assert (paid(rpc), journal.load()) == (100, [])


def test_a_transaction_from_before_a_reset_is_not_left_lurking(rpc):
    journal, before = JsonJournal(), rpc.call("evm_snapshot")
    Sender(rpc, SIGNER).send(PAYMENT)
    left_pending(rpc, journal)
    rpc.call("anvil_dropAllTransactions")
    rpc.call("evm_revert", before)
    rpc.call("evm_setAutomine", True)
    Sender(rpc, SIGNER, journal).send(Call(PAYEE, b"", 100))
    rpc.call("evm_mine")
    assert (paid(rpc), journal.load()) == (100, [])


def test_a_transaction_that_the_node_keeps_refusing_is_given_up(rpc, proxy):
    proxy.intercept = lambda request: error(-32000, "fee too low") if request["method"] == BROADCAST else None
    sender = Sender(Rpc(proxy.url), SIGNER)
    with pytest.raises(NeverMined, match="fee too low"):
        sender.send(PAYMENT)
    assert sender.pending() == []


def test_other_signers_entries_are_left_alone(rpc):
    journal = JsonJournal()
    entry = left_pending(rpc, journal)
    assert Sender(rpc, development_signer(1), journal).recover() == []
    assert journal.load() == [entry]


@pytest.mark.parametrize(("balance", "value"), [(0, 0), (1_000, 1), (10**18, 10**18), (10**18, 10**19)])
def test_too_little_ether_is_named_and_nothing_is_sent(rpc, balance, value):
    rpc.call("anvil_setBalance", SIGNER.address.hex, hex(balance))
    journal = MemoryJournal()
    with pytest.raises(TooLittleEther, match=f"{SIGNER.address} has too little ether"):
        Sender(rpc, SIGNER, journal).send(Call(PAYEE, b"", value))
    assert (paid(rpc), journal.load()) == (0, [])


def test_gas_stays_within_what_one_transaction_may_use(rpc, proxy):
    def estimating(gas):
        return lambda request: {"result": hex(gas)} if request["method"] == "eth_estimateGas" else None

    sender = Sender(Rpc(proxy.url), SIGNER)
    proxy.intercept = estimating(MAX_TRANSACTION_GAS - 1)
    sent = rpc.call("eth_getTransactionByHash", sender.send(PAYMENT).transaction)
    assert int(sent["gas"], 16) == MAX_TRANSACTION_GAS
    proxy.intercept = estimating(MAX_TRANSACTION_GAS + 1)
    with pytest.raises(OndacError, match="16,777,216 at most"):
        sender.send(PAYMENT)


def test_a_chain_without_a_base_fee_gets_a_legacy_transaction(start_node):
    rpc = Rpc(start_node("--hardfork", "berlin").url)
    receipt = Sender(rpc, SIGNER).send(PAYMENT)
    assert rpc.call("eth_getTransactionByHash", receipt.transaction)["type"] == "0x0"


def test_threads_that_share_a_key_do_not_share_a_nonce(rpc):
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(lambda _: Sender(rpc, SIGNER).send(PAYMENT), range(8)))
    assert len({receipt.transaction for receipt in receipts}) == paid(rpc) == 8


@pytest.mark.parametrize("stored", [None, {}, {"to": None, "signed": []}, {"to": None, "signed": ["zz"]}])
def test_a_damaged_entry_is_named(stored):
    with pytest.raises(OndacError, match="journal of sent transactions is damaged"):
        Sent.from_json(stored)
