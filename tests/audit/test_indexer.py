"""Whatever happens to the node, the chain or the process, the index ends with the rows of a fresh one."""

import itertools
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from ondac_tui.audit import indexer as indexer_module
from ondac_tui.audit import node as node_module
from ondac_tui.audit.coverage import EVENTS_ONLY, blind_spots
from ondac_tui.audit.entry import Kind
from ondac_tui.audit.indexer import Indexer
from ondac_tui.audit.store import Store
from ondac_tui.chain.errors import Interrupted, NoContext, RateLimited
from ondac_tui.errors import OndacError
from tests.audit.scene import INTERN, TREASURER, Scene, offering, rows
from tests.support.proxy import DROP, Http, Proxy, error


@pytest.fixture
def short_ranges(monkeypatch):
    monkeypatch.setattr(indexer_module, "_FIRST_WIDTH", 8)
    monkeypatch.setattr(indexer_module, "_WIDEST", 8)


@pytest.fixture
def short_pauses(monkeypatch):
    monkeypatch.setattr(node_module, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(node_module, "_LONGEST_PAUSE", 0.05)


def span(request):
    query = request["params"][0]
    return range(int(query["fromBlock"], 16), int(query["toBlock"], 16) + 1)


def amounts(entries):
    return [int.from_bytes(entry.data[-32:]) for entry in entries if entry.kind is Kind.DENIED]


@pytest.mark.usefixtures("short_ranges")
def test_it_shows_progress_and_resumes_where_it_stopped(story, fresh, tmp_path):
    cancel, reports = threading.Event(), []

    def progress(report):
        reports.append(report)
        if report.done >= 24:
            cancel.set()

    with closing(Store(tmp_path / "db")) as store:
        with pytest.raises(Interrupted):
            Indexer(story.scene.rpc, story.scene.context, store, cancel).sync(progress)
        stopped_at = store.tip().block
    assert [report.done for report in reports] == [0, 8, 16, 24]
    with Proxy(story.scene.url) as proxy, story.scene.indexer(tmp_path / "db", proxy.url) as (indexer, store):
        indexer.sync()
        assert rows(store) == fresh
        assert int(proxy.sent("eth_getLogs")[0][0]["fromBlock"], 16) == stopped_at + 1
        before = proxy.round_trips
        indexer.sync()
        assert proxy.round_trips == before + 1


@pytest.mark.parametrize(
    ("cap", "refusal"),
    [
        (5, error(-32600, "You can make eth_getLogs requests with up to a 5 block range")),
        (10, error(-32005, "query returned more than 10000 results")),
        (1, error(-32000, "no")),
        (7, Http(413)),
    ],
)
def test_it_finds_a_range_limit_by_itself(story, fresh, tmp_path, cap, refusal):
    widths = []

    def intercept(request):
        if request["method"] in ("eth_getLogs", "trace_filter"):
            widths.append(len(span(request)))
            return refusal if widths[-1] > cap else None
        return None

    with Proxy(story.scene.url) as proxy:
        proxy.intercept, proxy.max_batch = intercept, 10
        assert story.scene.index(tmp_path / "db", proxy.url) == fresh
    assert max(width for width in widths if width <= cap) == cap
    assert sum(width > cap for width in widths) <= 16


@pytest.mark.usefixtures("short_pauses")
@pytest.mark.parametrize("refusal", [Http(429), error(-32005, "project ID request rate exceeded")])
def test_it_backs_off_on_a_rate_limit(story, fresh, tmp_path, refusal):
    calls, reports = itertools.count(), []
    with Proxy(story.scene.url) as proxy, story.scene.indexer(tmp_path / "db", proxy.url) as (indexer, store):
        proxy.intercept = lambda request: refusal if next(calls) % 20 < 3 else None
        indexer.sync(reports.append)
        assert rows(store) == fresh
        assert indexer.source == "trace_filter"
    assert [report.pause for report in reports[:3]] == [0.001, 0.002, 0.004]


@pytest.mark.usefixtures("short_pauses")
def test_a_rate_limit_that_never_ends_is_an_error_and_no_reason_to_do_without_traces(story, tmp_path):
    with Proxy(story.scene.url) as proxy, story.scene.indexer(tmp_path / "db", proxy.url) as (indexer, store):
        proxy.intercept = lambda request: Http(429) if request["method"] == "trace_filter" else None
        with pytest.raises(RateLimited):
            indexer.sync()
        assert store.tip() is None


BUSY = error(-32603, "internal error")


@pytest.mark.usefixtures("short_ranges")
@pytest.mark.parametrize(
    ("source", "method", "fault"),
    [
        ("trace_filter", "eth_getLogs", BUSY),
        ("trace_filter", "eth_getLogs", DROP),
        ("trace_filter", "trace_filter", BUSY),
        ("trace_filter", "eth_getBlockByNumber", {"result": None}),
        ("trace_filter", "eth_getLogs", {"result": [{"address": 7}]}),
        ("trace_block", "trace_block", {"result": []}),
        ("trace_block", "trace_block", {"result": "0x"}),
        ("trace_block", "trace_block", Http(502)),
        (
            "debug_traceBlockByNumber",
            "debug_traceBlockByNumber",
            {"result": [{"error": "execution timeout"}]},
        ),
    ],
)
def test_a_range_that_could_not_be_read_is_not_marked_done(story, fresh, tmp_path, source, method, fault):
    block = next(entry.block for entry in fresh if entry.tx == story.acts["caught"].tx)

    def intercept(request):
        if request["method"] == method:
            asked = request["params"][0]
            if asked == hex(block) or (isinstance(asked, dict) and block in span(request)):
                return fault
        return hide(request)

    with (
        offering(story.scene.url, source) as proxy,
        story.scene.indexer(tmp_path / "db", proxy.url) as (indexer, store),
    ):
        hide, proxy.intercept = proxy.intercept, intercept
        with pytest.raises(OndacError):
            indexer.sync()
        assert block - 8 <= store.tip().block < block
        proxy.intercept = hide
        indexer.sync()
        assert rows(store) == fresh


@pytest.mark.usefixtures("short_ranges")
@pytest.mark.parametrize("which", [1, -1])
def test_an_event_that_the_node_left_out_is_noticed_and_fetched(story, fresh, tmp_path, which):
    block = [entry.block for entry in fresh if entry.kind is Kind.CHANGE][which]

    def intercept(request):
        if request["method"] != "eth_getLogs":
            return None
        return {
            "result": [log for log in proxy.forward(request)["result"] if log["blockNumber"] != hex(block)]
        }

    with Proxy(story.scene.url) as proxy, story.scene.indexer(tmp_path / "db", proxy.url) as (indexer, store):
        proxy.intercept = intercept
        with pytest.raises(OndacError, match="did not give event"):
            indexer.sync()
        proxy.intercept = lambda request: None
        indexer.sync()
        assert rows(store) == fresh


VICTIM = """
import sys
from pathlib import Path
from ondac_tui.audit import indexer, store
from ondac_tui.chain.rpc import Rpc
from ondac_tui.policy.values import Address

def wait_in_mid_write(connection):
    if connection.execute("SELECT count(*) FROM marks").fetchone()[0] == 4:
        print("writing", flush=True)
        input()

indexer._FIRST_WIDTH = indexer._WIDEST = 8
store._thin_marks = wait_in_mid_write
indexer.Indexer(Rpc(sys.argv[1]), Address.parse(sys.argv[2]), store.Store(Path(sys.argv[3]))).sync()
"""


def test_kill_9_in_mid_index(story, fresh, tmp_path):
    command = [sys.executable, "-c", VICTIM, story.scene.url, str(story.scene.context), str(tmp_path / "db")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as victim:
        assert victim.stdout.readline().strip() == b"writing"
        victim.kill()
    with story.scene.indexer(tmp_path / "db") as (indexer, store):
        assert len(store.marks()) == 3
        assert rows(store) == [entry for entry in fresh if entry.block <= store.tip().block]
        indexer.sync()
        assert rows(store) == fresh


@pytest.mark.usefixtures("short_ranges")
def test_a_second_indexer_may_overtake_the_first(story, fresh, tmp_path):
    def overtake(report):
        if report.done == 16:
            story.scene.index(tmp_path / "db")

    with story.scene.indexer(tmp_path / "db") as (indexer, store):
        indexer.sync(overtake)
        assert rows(store) == fresh


def test_reorganisations_and_a_reset(start_node, tmp_path):
    node = start_node()
    scene = Scene(node.url)
    fresh = (scene.index(tmp_path / f"fresh-{number}") for number in itertools.count())
    with (
        closing(scene.rpc),
        Proxy(node.url) as proxy,
        scene.indexer(tmp_path / "db", proxy.url) as (indexer, store),
    ):

        def follow():
            indexer.sync()
            assert rows(store) == next(fresh)
            return amounts(rows(store))

        def reorganise(depth, amount):
            node.call("anvil_reorg", depth, [[scene.transaction(TREASURER, scene.withdraw(amount)), 0]])

        scene.send(TREASURER, scene.withdraw(11))
        assert follow() == [11]
        kept = store.version()
        scene.deployed.apply(scene.with_limit(3))
        scene.send(TREASURER, scene.withdraw(4))
        assert follow() == [11, 4]

        # At the same height, and with the change gone too.
        reorganise(2, 12)
        assert follow() == [11, 12]
        assert store.surviving(kept) == kept.entries

        snapshot = node.call("evm_snapshot")
        scene.send(TREASURER, scene.withdraw(13))
        assert follow() == [11, 12, 13]
        node.call("evm_revert", snapshot)
        assert follow() == [11, 12]

        def reorganise_at(method, depth, amount):
            def intercept(request):
                if request["method"] == method:
                    proxy.intercept = lambda request: None
                    reorganise(depth, amount)

            proxy.intercept = intercept

        # Between two requests for one range.
        scene.send(TREASURER, scene.withdraw(14))
        reorganise_at("trace_transaction", 1, 15)
        assert follow() == [11, 12, 15]

        # Under the index's tip, just after that was checked.
        node.call("evm_mine")
        reorganise_at("eth_call", 2, 17)
        assert follow() == [11, 12, 17]

        node.call("anvil_reset")
        with pytest.raises(NoContext):
            indexer.sync()
        assert rows(store) == []
        node.call("anvil_mine", 3)
        again = Scene(node.url)
        again.rpc.close()
        assert again.context == scene.context
        scene.send(INTERN, scene.withdraw(16))
        assert follow() == [16]


def test_a_restart_of_the_node(start_node, tmp_path):
    state = ("--state", str(tmp_path / "state.json"))
    node = start_node(*state)
    scene = Scene(node.url)
    with closing(scene.rpc), scene.indexer(tmp_path / "db") as (indexer, store):
        scene.send(TREASURER, scene.withdraw(11))
        indexer.sync()
        node.call("evm_increaseTime", 100_000)
        unread = scene.send(TREASURER, scene.withdraw(12))
        scene.send(INTERN, scene.gateway("tryExecute", scene.call("Plain", "poke", 13)))
        node.stop()
        with pytest.raises(OndacError):
            indexer.sync()
        start_node(*state, "--port", str(node.port))
        scene.send(TREASURER, scene.withdraw(14))
        indexer.sync()
        whole = rows(store)
    assert amounts(whole) == [11, 12, 13, 14]
    assert whole == scene.index(tmp_path / "fresh")

    # Anvil has lost its old state: `debug_trace*` succeeds with errors inside, and replay fails.
    with offering(scene.url, "debug_traceBlockByNumber") as proxy:
        for _ in range(2):
            with scene.indexer(tmp_path / "poor", proxy.url) as (indexer, store):
                indexer.sync()
                assert amounts(rows(store)) == [13, 14]
                assert store.version().rewinds == 0
                block = next(entry.block for entry in whole if entry.tx == unread)
                assert any(
                    run.first <= block <= run.last for run in store.coverage() if run.source == EVENTS_ONLY
                )
                assert "neither trace nor replay" in blind_spots(store.coverage())[-1]
    assert scene.index(tmp_path / "poor") == whole
