import json
from dataclasses import replace

import pytest

from ondac_tui.chain import references, submission
from ondac_tui.chain import rpc as rpc_module
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.errors import NoContext, RateLimited
from ondac_tui.chain.events import event_from_json, event_to_json
from ondac_tui.chain.reader import read
from ondac_tui.chain.rpc import Rpc
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Policy, Reference
from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.compiler import compile_template
from ondac_tui.policy.values import Address
from tests.support.chain import account, sender
from tests.support.council import PAYEE, renamed, undone
from tests.support.proxy import Http, Proxy, error


@pytest.fixture
def proxy(team):
    with Proxy(team.rpc.safe_url) as started:
        yield started


def on_logs(answer):
    def intercept(request):
        if request["method"] != "eth_getLogs":
            return None
        query = request["params"][0]
        return answer(request, int(query["toBlock"], 16) - int(query["fromBlock"], 16) + 1)

    return intercept


def spread_out(team):
    for name in ("first", "second", "third"):
        team.rpc.call("anvil_mine", 12)
        team.apply(renamed(team, name))
    team.submit(team.draft(renamed(team, "proposed"), 0))


def same(one, other):
    return (one.events, one.context, one.proposals) == (other.events, other.context, other.proposals)


def test_a_cold_read_takes_four_round_trips_and_an_idle_refresh_one(team, proxy):
    rpc = Rpc(proxy.url)
    first = read(rpc, team.address)
    assert (proxy.round_trips, first.alarms, first.rewound) == (4, {}, False)
    assert first.context.policies["payments"].rule.startswith('subject.role == "treasurer"')
    again = read(rpc, team.address, first)
    assert proxy.round_trips == 5
    assert again.context is first.context


def test_a_refresh_ends_where_a_fresh_read_does(team):
    before = team.read()
    spread_out(team)
    submission.freeze(sender(team.rpc), team.read(), before.context.targets["vault"].address)
    after = read(team.rpc, team.address, before)
    assert same(after, read(team.rpc, team.address))
    assert (after.context.names, after.context.frozen, after.rewound) == ({PAYEE: "third"}, {"vault"}, False)
    assert after.ledger_at(before.description.revision + 1).context.names == {PAYEE: "first"}
    assert after.ledger_at(before.description.revision).context == before.context


def test_cached_events_spare_the_logs(team, proxy):
    stored = json.dumps([event_to_json(event) for event in team.read().events])
    cached = [event_from_json(each) for each in json.loads(stored)]
    assert same(read(Rpc(proxy.url), team.address, cached=cached), team.read())
    assert not proxy.sent("eth_getLogs")
    assert same(read(team.rpc, team.address, cached=cached[1:]), team.read())


@pytest.mark.parametrize("stored", [None, {}, {"topics": ["0x00"], "data": "0x"}, {"topics": 5}])
def test_a_damaged_cached_event_is_an_error(stored):
    with pytest.raises(OndacError, match="event of the context"):
        event_from_json(stored)


@pytest.mark.parametrize(
    "refusal", [error(-32005, "query returned more than 10000 results"), error(-32000, "no"), Http(413)]
)
@pytest.mark.parametrize("cap", [1, 10])
def test_a_node_that_caps_ranges_is_read_from_event_to_event(team, proxy, refusal, cap):
    spread_out(team)
    proxy.intercept = on_logs(lambda request, span: refusal if span > cap else None)
    progress = []
    assert same(read(Rpc(proxy.url), team.address, progress=progress.append), team.read())
    assert len(proxy.sent("eth_getLogs")) <= 7 + len({event.block for event in team.read().events})
    assert progress[-1].total == len(team.read().events)


def test_a_node_that_silently_drops_logs_is_found_out(team, proxy):
    spread_out(team)
    proxy.intercept = on_logs(lambda request, span: {"result": proxy.forward(request)["result"][:3]})
    assert same(read(Rpc(proxy.url), team.address), team.read())
    lost = team.read().events[2].transaction
    proxy.intercept = on_logs(
        lambda request, span: {
            "result": [log for log in proxy.forward(request)["result"] if log["transactionHash"] != lost]
        }
    )
    with pytest.raises(OndacError, match="does not give all of this context's events"):
        read(Rpc(proxy.url), team.address)


def test_a_rate_limit_is_not_taken_for_a_range_limit(team, proxy, monkeypatch):
    monkeypatch.setattr(rpc_module, "BACK_OFF_SECONDS", (0, 0))
    proxy.intercept = on_logs(lambda request, span: error(-32005, "request rate exceeded"))
    with pytest.raises(RateLimited):
        read(Rpc(proxy.url), team.address)
    assert len({json.dumps(query) for query in proxy.sent("eth_getLogs")}) == 1


@pytest.mark.parametrize("replaced_by", [0, 1, 2])
def test_a_chain_that_was_rewound_is_followed(team, replaced_by):
    with undone(team) as branch:
        branch.apply(renamed(branch, "lost"))
        stale = branch.read()
    for index in range(replaced_by):
        team.apply(renamed(team, f"kept-{index}"))
    for followed in (read(team.rpc, team.address, stale), read(team.rpc, team.address, cached=stale.events)):
        assert followed.rewound
        assert same(followed, read(team.rpc, team.address))


def test_a_reorganisation_at_the_same_height_is_followed(team):
    team.apply(renamed(team))
    stale = team.read()
    team.rpc.call("anvil_reorg", 1, [])
    followed = read(team.rpc, team.address, stale)
    assert (followed.head.number, followed.rewound, followed.context.names) == (stale.head.number, True, {})


def test_what_is_not_a_context_is_named(team):
    token = team.read().context.targets["token"].address
    for address, words in (
        (account(9), "no contract is there"),
        (token, "something else"),
        (team.engine, "perhaps an engine"),
        (team.gateway, f"that is a gateway. Its context is {team.address}"),
    ):
        with pytest.raises(NoContext, match=words):
            read(team.rpc, address)


def test_a_newer_contract_is_named(team):
    # It answers 2 to everything.
    team.rpc.call("anvil_setCode", PAYEE.hex, "0x60025f5260205ff3")
    with pytest.raises(OndacError, match=r"is version 2, newer .* Upgrade"):
        read(team.rpc, PAYEE)


def test_a_stored_program_that_differs_from_the_history_raises_an_alarm(team):
    snapshot = team.read()
    key = next(key for key in snapshot.context.bindings if key.target == "token")
    start = snapshot.ledger.program(key)[:30]
    question = {"to": team.address.hex, "data": "0x" + binding_question(snapshot, key).hex()}
    touched = team.rpc.call("eth_createAccessList", question, "latest")["accessList"][0]["storageKeys"]
    for slot in touched:
        word = bytes.fromhex(team.rpc.call("eth_getStorageAt", team.address.hex, slot, "latest")[2:])
        if word.startswith(start):
            team.rpc.call(
                "anvil_setStorageAt", team.address.hex, slot, f"0x{word[:4].hex()}ff{word[5:].hex()}"
            )
    assert list(read(team.rpc, team.address).alarms) == [key]


def binding_question(snapshot, key):
    return artifact("Context").encode("bindingOf", snapshot.context.targets[key.target].address, key.selector)


def test_a_referenced_policy_is_read_anew_and_checked_against_its_template(team):
    library, context = team.deploy("PolicyLibrary", account(0)), team.read().context
    schema = replace(context.schema("payments"), parameters={})

    def publish(text, enforced):
        template = compile_template(check_rule(enforced, schema), schema) if enforced else b""
        references.publish(sender(team.rpc), library, "shared", text, template)
        snapshot = team.read()
        return snapshot.context.policies["payments"].text, set(snapshot.alarms.values())

    strict = 'subject.role == "treasurer"'
    publish(strict, strict)
    team.apply(replace(context, policies={"payments": Policy("", reference=Reference(library, "shared"))}))
    assert publish(f"# Treasurers.\n{strict}", strict) == (f"# Treasurers.\n{strict}", set())
    for text, enforced, words in (
        (strict, "true", "other than its text"),
        ("subject.nonsense", strict, "not a valid rule"),
        ("", strict, "has no text"),
        (strict, "", "every request is denied"),
    ):
        [alarm] = publish(text, enforced)[1]
        assert words in alarm
    team.rpc.call("anvil_setCode", library.hex, "0xfe")
    assert team.read().context.policies["payments"].text is None
    with pytest.raises(OndacError, match="no policy library"):
        references.publish(sender(team.rpc), Address(5), "shared", "true", b"")
