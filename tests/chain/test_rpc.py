import logging
import traceback

import pytest

from ondac_tui.chain import rpc as rpc_module
from ondac_tui.chain.errors import (
    MethodMissing,
    NodeUnreachable,
    RangeLimited,
    RateLimited,
    Reverted,
    RpcError,
)
from ondac_tui.chain.node_errors import call_failed, is_pruned
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.transport import safe_url
from ondac_tui.errors import OndacError
from tests.support.proxy import DROP, Http, Proxy, error

SECRET = "k3yK3yS3cr3t"


@pytest.fixture
def proxy(node):
    with Proxy(node.url) as started:
        yield started


def hashes(count):
    return [("web3_sha3", (f"0x{number:04x}",)) for number in range(count)]


@pytest.mark.parametrize(
    ("code", "message", "kind"),
    [
        (-32005, "query returned more than 10000 results", RangeLimited),
        (-32005, "project ID request rate exceeded", RateLimited),
        (-32005, "daily request count exceeded, request rate limited", RateLimited),
        (-32005, "limit exceeded", RateLimited),
        (-32600, "You can make eth_getLogs requests with up to a 500 block range.", RangeLimited),
        (-32602, "eth_getLogs is limited to a 5 range", RangeLimited),
        (-32000, "exceed maximum block range: 5000", RangeLimited),
        (-32012, "busy", RateLimited),
        (429, "Your app has exceeded its compute units per second capacity", RateLimited),
        (-32601, "no such thing", MethodMissing),
        (-32000, "the method trace_filter does not exist/is not available", MethodMissing),
        (-32000, "header not found", RpcError),
    ],
)
def test_errors_are_sorted_by_what_can_be_done(proxy, code, message, kind):
    proxy.intercept = lambda request: error(code, message)
    with pytest.raises(RpcError) as raised:
        Rpc(proxy.url).call("eth_getLogs", {})
    assert type(raised.value) is kind
    assert (raised.value.code, raised.value.message) == (code, message)
    assert proxy.round_trips == 1


@pytest.mark.parametrize(
    ("fault", "kind", "words"),
    [
        (Http(429), RateLimited, "limiting"),
        (Http(401), RpcError, "API key"),
        (Http(503), NodeUnreachable, "HTTP 503"),
        (Http(200, "<html>"), RpcError, "does not answer as an Ethereum node"),
        (Http(200, "[]"), RpcError, "does not answer as an Ethereum node"),
        (Http(400, '{"error": {"code": -32602, "message": "range too wide"}}'), RangeLimited, "too wide"),
        (DROP, NodeUnreachable, "cannot be reached"),
        (error(-32000, f"bad key {SECRET}\x1b[2J"), RpcError, "bad key …\\u{1b}"),
    ],
)
def test_a_fault_is_sent_once_and_never_shows_the_secret(proxy, caplog, fault, kind, words):
    caplog.set_level(logging.DEBUG)
    proxy.intercept = lambda request: fault
    rpc = Rpc(proxy.url.replace("//", f"//user:{SECRET}@") + f"/v2/{SECRET}?key={SECRET}")
    with pytest.raises(RpcError) as raised:
        rpc.call("eth_sendRawTransaction", "0x00")
    assert type(raised.value) is kind
    assert words in str(raised.value)
    assert raised.value.__context__ is None
    assert SECRET not in "".join(traceback.format_exception(raised.value)) + caplog.text + repr(rpc)
    assert proxy.round_trips == 1


def test_safe_url_keeps_only_the_host():
    assert safe_url(f"https://me:{SECRET}@node.example:8443/v3/{SECRET}") == "https://node.example:8443/…"
    assert safe_url("http://[::1]:8545/") == "http://[::1]:8545"
    assert safe_url(f"http://node.example:{SECRET}") == safe_url(SECRET) == "(not a URL)"


@pytest.mark.parametrize("url", ["", "ws://127.0.0.1:1", "http://", "http://[", SECRET])
def test_an_address_that_is_not_http_is_refused(url):
    with pytest.raises(OndacError, match="not an HTTP address"):
        Rpc(url)


def test_a_node_that_does_not_answer_times_out(proxy):
    proxy.latency = 0.3
    proxy.intercept = lambda request: DROP
    with pytest.raises(NodeUnreachable, match="did not answer within"):
        Rpc(proxy.url, timeout=0.05).call("eth_chainId")


@pytest.mark.parametrize(("cap", "most_round_trips"), [(None, 2), (30, 8), (0, 130)])
def test_batches_shrink_to_what_the_node_takes(node, proxy, cap, most_round_trips):
    proxy.max_batch = cap
    assert Rpc(proxy.url).batch(hashes(120)) == [node.call(method, *params) for method, params in hashes(120)]
    assert proxy.round_trips <= most_round_trips


def test_try_batch_keeps_each_error_in_its_place(node):
    first, missing, last = Rpc(node.url).try_batch(
        [("eth_chainId", ()), ("no_such", ()), ("eth_chainId", ())]
    )
    assert first == last == "0x7a69"
    assert isinstance(missing, MethodMissing)


def test_read_backs_off_and_keeps_what_it_has(node, proxy, monkeypatch):
    monkeypatch.setattr(rpc_module, "BACK_OFF_SECONDS", (0, 0))
    proxy.intercept = lambda request: (
        error(-32005, "rate limit") if int(request["params"][0], 16) >= 2 * proxy.round_trips else None
    )
    assert Rpc(proxy.url).read(hashes(12)) == Rpc(node.url).batch(hashes(12))
    proxy.intercept = lambda request: Http(429)
    with pytest.raises(RateLimited):
        Rpc(proxy.url).read(hashes(2))


@pytest.mark.parametrize("result", [None, 1, "", "0x", ["0x1"]])
def test_a_result_that_should_be_a_number_and_is_not_is_an_error(proxy, result):
    proxy.intercept = lambda request: {"result": result}
    with pytest.raises(RpcError, match="does not answer as an Ethereum node"):
        Rpc(proxy.url).expect_chain(1)


def test_a_wrong_chain_is_named(node):
    Rpc(node.url).expect_chain(31337)
    with pytest.raises(OndacError, match="serves chain 31337, not chain 1"):
        Rpc(node.url).expect_chain(1)


@pytest.mark.parametrize(
    ("code", "message", "data"),
    [
        (3, "execution reverted", "0x7a933234"),
        (-32000, "execution reverted", "0x7a933234"),
        (-32015, "VM execution error.", "Reverted 0x7a933234"),
    ],
)
def test_revert_data_is_found_however_a_node_wraps_it(proxy, code, message, data):
    proxy.intercept = lambda request: {"error": {"code": code, "message": message, "data": data}}
    with pytest.raises(Reverted) as raised:
        Rpc(proxy.url).call("eth_call", {})
    assert raised.value.data.hex() == "7a933234"


@pytest.mark.parametrize(
    ("message", "in_contract", "pruned"),
    [
        ("out of gas", True, False),
        ("invalid opcode: INVALID", True, False),
        ("return data out of bounds", True, False),
        ("gas uint64 overflow", True, False),
        ("max code size exceeded", True, False),
        ("EVM error: InvalidFEOpcode", True, False),
        ("VM execution error.", True, False),
        ("BadInstruction", True, False),
        ("StackUnderflow", True, False),
        ("InvalidJumpDestination", True, False),
        ("pruned history unavailable", False, True),
        ("old data not available due to pruning", False, True),
        ("seek with txNum=19 but data before txNum=26 is not available", False, True),
        ("header not found", False, False),
        ("execution aborted (timeout = 5s)", False, False),
    ],
)
def test_a_contracts_fault_is_told_from_the_nodes(message, in_contract, pruned):
    fault = RpcError("", message=message)
    assert (call_failed(fault), is_pruned(fault)) == (in_contract, pruned)


def test_a_batch_whose_reply_is_too_large_is_split(node, proxy):
    first_of_trip = {}

    def cut_short(request):
        first = first_of_trip.setdefault(proxy.round_trips, request["id"])
        return error(-32003, "response too large") if request["id"] >= first + 3 else None

    proxy.intercept = cut_short
    assert Rpc(proxy.url).batch(hashes(12)) == Rpc(node.url).batch(hashes(12))
