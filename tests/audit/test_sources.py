"""Each source finds each denial once, and nothing that only looks like one."""

import pytest

from ondac_tui.audit.coverage import REPLAY, blind_spots
from ondac_tui.audit.entry import Evidence, Kind
from tests.audit.scene import offering, rows
from tests.support.proxy import Http, error


def said(entries, story):
    by_act = {name: [] for name in story.acts}
    names = {act.tx: name for name, act in story.acts.items()}
    for entry in entries:
        if entry.tx in names:
            by_act[names[entry.tx]].append(
                (entry.kind, entry.who, entry.outcome.function, entry.outcome.reason)
            )
        else:
            assert entry.kind is Kind.CHANGE
    return by_act


def untraced(story):
    return {name: [act.traced[index] for index in act.untraced] for name, act in story.acts.items()}


def test_traces_show_the_whole_story(story, fresh):
    assert said(fresh, story) == {name: act.traced for name, act in story.acts.items()}
    assert [entry.block for entry in fresh] == sorted(entry.block for entry in fresh)
    evidence = {entry.tx: entry.outcome.evidence for entry in fresh}
    assert evidence[story.acts["tryExecute"].tx] is Evidence.EVENT
    assert evidence[story.acts["execute"].tx] is evidence[story.acts["event undone"].tx] is Evidence.TRACE


@pytest.mark.parametrize(
    "method", ["trace_filter", "trace_block", "debug_traceBlockByNumber", "debug_traceTransaction"]
)
def test_any_one_trace_method_gives_the_same_rows(story, fresh, tmp_path, method):
    with (
        offering(story.scene.url, method) as proxy,
        story.scene.indexer(tmp_path / "db", proxy.url) as (indexer, store),
    ):
        indexer.sync()
        assert rows(store) == fresh
        assert indexer.source == method
        assert [run.source for run in store.coverage()] == [method]
        assert blind_spots(store.coverage()) == []


def test_without_traces_denials_are_inferred_and_the_gap_is_named(story, fresh, tmp_path):
    with (
        offering(story.scene.url) as proxy,
        story.scene.indexer(tmp_path / "db", proxy.url) as (indexer, store),
    ):
        indexer.sync()
        found, (blind_spot,) = rows(store), blind_spots(store.coverage())
    assert indexer.source == REPLAY
    assert "outer contract caught" in blind_spot
    assert said(found, story) == untraced(story)

    def request(entry):
        return (
            entry.tx,
            entry.parties,
            entry.key,
            entry.data,
            entry.request,
            entry.serial,
            entry.outcome.cause,
        )

    traced = {request(entry): entry.outcome.evidence for entry in fresh}
    for entry in found:
        if entry.kind is Kind.DENIED:
            expected = Evidence.INFERRED if traced[request(entry)] is Evidence.TRACE else Evidence.EVENT
            assert entry.outcome.evidence is expected


def test_the_plainest_node_loses_denials_but_invents_none(story, tmp_path):
    with offering(story.scene.url) as proxy:
        hide_traces = proxy.intercept

        def intercept(request):
            if request["method"] == "eth_call" and len(request["params"]) > 2:
                return error(-32602, "too many arguments, want at most 2")
            return (
                error(-32601, "no") if request["method"] == "eth_getBlockReceipts" else hide_traces(request)
            )

        proxy.intercept = intercept
        found = story.scene.index(tmp_path / "db", proxy.url)
    assert said(found, story) == untraced(story) | {"unbound": [], "bubbled": [], "wrong parameter": []}


@pytest.mark.parametrize("refusal", [Http(403), Http(400), error(-32000, "upgrade your plan")])
def test_a_method_may_be_refused_in_any_way(story, fresh, tmp_path, refusal):
    with offering(story.scene.url) as proxy:
        proxy.intercept = lambda request: refusal if request["method"] == "trace_filter" else None
        assert story.scene.index(tmp_path / "db", proxy.url) == fresh


def test_a_node_that_silently_has_no_traces_is_not_believed(story, fresh, tmp_path):
    with offering(story.scene.url) as proxy:
        proxy.intercept = lambda request: {"result": []} if request["method"] == "trace_filter" else None
        assert story.scene.index(tmp_path / "db", proxy.url) == fresh


def test_a_node_that_withholds_revert_data_still_gives_the_cause(story, tmp_path):
    def intercept(request):
        if request["method"] != "trace_transaction":
            return None
        traces = proxy.forward(request)["result"]
        return {"result": [each | {"result": None} if each.get("error") else each for each in traces]}

    with offering(story.scene.url) as proxy:
        proxy.intercept = intercept
        found = said(story.scene.index(tmp_path / "db", proxy.url), story)
    assert found.pop("change undone")[0][3].startswith("denied; the trace gives no cause")
    assert found == {name: story.acts[name].traced for name in found}


def test_blocks_are_read_again_when_a_better_node_comes(story, fresh, tmp_path):
    with offering(story.scene.url) as proxy:
        assert story.scene.index(tmp_path / "db", proxy.url) != fresh
    assert story.scene.index(tmp_path / "db") == fresh
    with offering(story.scene.url) as proxy:
        assert story.scene.index(tmp_path / "db", proxy.url) == fresh


def test_a_filter_that_lists_errors_in_place_of_traces_is_not_believed(story, fresh, tmp_path):
    # A reverted request leaves no event, so nothing else would show that it is missing.
    lost, fault = f"0x{story.acts['execute'].tx.hex()}", error(-32000, "nonce too low")

    def intercept(request):
        if request["method"] != "trace_filter":
            return None
        reply = proxy.forward(request)
        if "result" not in reply:
            return None
        return {"result": [fault if hit["transactionHash"] == lost else hit for hit in reply["result"]]}

    with offering(story.scene.url) as proxy:
        proxy.intercept = intercept
        assert story.scene.index(tmp_path / "db", proxy.url) == fresh


@pytest.mark.parametrize("halt", ["return data out of bounds", "insufficient sender balance"])
def test_a_replay_that_halts_does_not_stop_the_index(story, tmp_path, halt):
    with offering(story.scene.url) as proxy:
        hide_traces = proxy.intercept

        def intercept(request):
            is_replay = request["method"] == "eth_call" and "gas" in request["params"][0]
            return error(-32000, halt) if is_replay else hide_traces(request)

        proxy.intercept = intercept
        found = story.scene.index(tmp_path / "db", proxy.url)
    assert {entry.outcome.evidence for entry in found} == {Evidence.EVENT}
