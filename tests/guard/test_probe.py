"""The probe, against contracts that are wired rightly and in every wrong way."""

import shlex
import subprocess
from dataclasses import replace

import pytest

from ondac_tui.chain.errors import NodeUnreachable
from ondac_tui.model.context import Pattern, Target
from ondac_tui.policy.signature import parse_function
from ondac_tui.workspace.guard import Guard
from ondac_tui.workspace.guard_findings import Guarded
from ondac_tui.workspace.guard_instructions import Instructions
from ondac_tui.workspace.opening import open_workspace
from tests.support.chain import account, compile_source, deploy_context, sender
from tests.support.proxy import DROP, Proxy
from tests.support.tools import cast
from tests.support.workspace import options_for

ENFORCED, NOT_WIRED, BYPASSABLE, UNKNOWN = Guarded
ORDER = "order((address to, uint256[2] amounts, string memo) order, int8, bytes request) payable"
# A binding, its state, and words of its evidence.
EXPECTED = [
    ("injected.guarded()", ENFORCED, "a stranger and the owner"),
    ("injected.reads() view", ENFORCED, "goes through when it permits"),
    (f"injected.{ORDER}", ENFORCED, "goes through when it permits"),
    ("injected.failsLater()", ENFORCED, "gets past the guard"),
    ("injected.open()", NOT_WIRED, "asks no context"),
    ("injected.paid() payable", NOT_WIRED, "asks no context"),
    ("injected.failsAnyway()", UNKNOWN, '"Mine"'),
    ("injected.imitates()", UNKNOWN, "not by this context's answer"),
    ("injected.ignores()", NOT_WIRED, "ignores the answer"),
    ("injected.ignoresAndFails()", UNKNOWN, "not seen to obey"),
    ("injected.asksAnother()", NOT_WIRED, "not this context"),
    ("injected.asksAboutTheOwner()", UNKNOWN, "not seen to obey"),
    ("injected.exemptsOwner()", NOT_WIRED, "the owner"),
    ("injected.exemptsOwnerAndFails()", UNKNOWN, "may be exempt"),
    ("injected.misspelt()", UNKNOWN, "no such function"),
    ("elsewhere.guarded()", NOT_WIRED, "not this context"),
    ("proxy.guarded()", ENFORCED, "this context denies"),
    ("proxy.open()", NOT_WIRED, "asks no context"),
    ("beacon.guarded()", ENFORCED, "this context denies"),
    ("empty.guarded()", UNKNOWN, "no code"),
    ("owned.guarded()", ENFORCED, "by the gateway"),
    ("owned.picky(address to, uint256 amount)", ENFORCED, "by the gateway"),
    ("owned.givesChange() payable", ENFORCED, "by the gateway"),
    ("owned.open()", BYPASSABLE, "a stranger"),
    ("owned.alsoKeeper()", BYPASSABLE, "keeper"),
    ("owned.failsAnyway()", UNKNOWN, "not even by the gateway"),
    ("owned.redeem()", UNKNOWN, "want of funds"),
    ("kept.guarded()", NOT_WIRED, "the owner"),
    ("managed.guarded()", ENFORCED, "goes through when it permits"),
    ("managed.failsLater()", ENFORCED, "gets past the guard"),
    ("managed.open()", NOT_WIRED, "asks no context"),
    ("managed.ignores()", NOT_WIRED, "ignores the answer"),
    ("managed.ignoresAndFails()", UNKNOWN, "not seen to obey"),
    ("foreign.guarded()", NOT_WIRED, "not this context"),
    ("mistaken.guarded()", NOT_WIRED, "uses the authority pattern"),
]
HEAD = f"""\
format = 1
names.keeper = "{account(7)}"
attributes.subject.role = "string"
subjects."{account(5)}".role = "treasurer"
subjects.keeper.role = "keeper"
policies.staff.rule = 'subject.role == "treasurer"'
"""


def context_file(targets, bindings):
    tables = [
        f'[targets.{name}]\naddress = "{address}"\npattern = "{pattern}"\n'
        for name, (address, pattern) in targets.items()
    ]
    for target, function in (each.split(".") for each in bindings):
        tables.append(f'[[bindings]]\ntarget = "{target}"\nfunction = "{function}"\npolicy = "staff"\n')
    return HEAD + "".join(tables)


@pytest.fixture(scope="module")
def site(node, targets):
    ours, other = deploy_context(node.url), deploy_context(node.url)
    injected = ours.deploy(targets["Injected"], ours.address, other.address)
    places = {
        "injected": (injected, "injection"),
        "elsewhere": (ours.deploy(targets["Injected"], other.address, other.address), "injection"),
        "proxy": (ours.deploy(targets["PlainProxy"], injected), "injection"),
        "beacon": (ours.deploy(targets["ProxyByBeacon"], injected), "injection"),
        "empty": (account(9), "injection"),
        "owned": (ours.deploy(targets["Owned"], ours.gateway, account(7)), "delegation"),
        "kept": (ours.deploy(targets["Owned"], account(8), account(7)), "delegation"),
        "managed": (ours.deploy(targets["Managed"], ours.address), "authority"),
        "foreign": (ours.deploy(targets["Managed"], other.address), "authority"),
        "mistaken": (ours.deploy(targets["Managed"], ours.address), "injection"),
    }
    ours.apply(context_file(places, [binding for binding, *_ in EXPECTED]))
    return ours


def probed(url, site):
    with open_workspace(options_for(url, site.address, None)) as workspace:
        bindings = workspace.snapshot.live.bindings
        found = Guard(workspace).probe()
    return {f"{key.target}.{bindings[key].function}": finding for key, finding in found.items()}


def probed_on_poorer_node(node, site, overrides, has_traces):
    def intercept(request):
        if request["method"] == "debug_traceCall" and not has_traces:
            return {"error": {"code": -32601, "message": "Method not found"}}
        if request["method"] == "debug_traceCall" and request["params"][1] == "pending":
            return {"error": {"code": -32000, "message": "tracing on top of pending is not supported"}}
        if request["method"] == "eth_call" and len(request["params"]) > 2:
            if overrides == "refused":
                return {"error": {"code": -32602, "message": "too many arguments, want at most 2"}}
            if overrides == "ignored":
                del request["params"][2]
        return None

    with Proxy(node.url) as proxy:
        proxy.intercept = intercept
        return probed(proxy.url, site)


def having(findings, state):
    return {name for name, finding in findings.items() if finding.state is state}


def test_each_binding_gets_its_state_and_evidence_and_nothing_is_sent(node, site):
    block = node.call("eth_blockNumber")
    findings = probed(node.url, site)
    wrong = [
        (name, findings[name].state, findings[name].evidence)
        for name, state, words in EXPECTED
        if findings[name].state is not state or words not in findings[name].evidence
    ]
    assert wrong == []
    assert all(bool(each.instructions) != (each.state is ENFORCED) for each in findings.values())
    assert node.call("eth_blockNumber") == block
    code = site.read().context.targets["injected"].address
    for name in ("proxy.guarded()", "beacon.guarded()"):
        assert findings[name].implementation == code
        assert "whoever can upgrade it" in findings[name].notes[0]
    assert findings["injected.guarded()"].implementation is None


@pytest.mark.parametrize(
    ("overrides", "has_traces", "proved"),
    [
        ("obeyed", False, {"injected", "proxy", "beacon", "owned", "managed"}),
        ("refused", True, {"injected", "proxy", "beacon", "owned", "managed"}),
        ("ignored", False, {"owned"}),
    ],
)
def test_a_poorer_node_proves_less_and_never_more(node, site, overrides, has_traces, proved):
    findings = probed_on_poorer_node(node, site, overrides, has_traces)
    enforced = having(findings, ENFORCED)
    assert enforced <= {name for name, state, _ in EXPECTED if state is ENFORCED}
    assert {name.split(".")[0] for name in enforced} == proved
    assert having(findings, NOT_WIRED) >= {"injected.open()", "injected.ignores()", "elsewhere.guarded()"}
    assert having(findings, NOT_WIRED) <= {name for name, state, _ in EXPECTED if state is NOT_WIRED}
    assert having(findings, BYPASSABLE) == {"owned.open()", "owned.alsoKeeper()"}


def test_a_fault_of_the_node_is_not_taken_for_a_refusal(node, site):
    fault = {"error": {"code": -32000, "message": "missing trie node"}}
    with Proxy(node.url) as proxy, open_workspace(options_for(proxy.url, site.address, None)) as workspace:
        keys = [key for key in workspace.snapshot.live.bindings if key.target == "owned"]
        proxy.intercept = lambda request: fault if account(7).hex in str(request) else None
        findings = Guard(workspace).probe(keys).values()
        assert {(each.state, "missing trie node" in each.evidence) for each in findings} == {(UNKNOWN, True)}
        proxy.intercept = lambda request: DROP if "'from'" in str(request) else None
        with pytest.raises(NodeUnreachable):
            Guard(workspace).probe(keys)


def test_a_binding_that_is_only_staged_is_not_enforced(node, site, targets):
    address = site.deploy(targets["Injected"], site.address, site.address)
    with open_workspace(options_for(node.url, site.address)) as workspace:
        guard, moved = Guard(workspace), workspace.snapshot.live.targets["elsewhere"]
        moved = replace(moved, address=address)
        workspace.staging.stage(lambda old: replace(old, targets={**old.targets, "elsewhere": moved}))
        keys = [key for key in workspace.snapshot.staged.bindings if key.target == "elsewhere"]
        [finding] = guard.probe(keys).values()
        workspace.staging.discard()
        assert (finding.state, finding.instructions) == (UNKNOWN, ())
        assert "not applied yet" in finding.evidence
        known = workspace.snapshot.live.targets
        guessed = [guard.inspect(known[name].address) for name in ("proxy", "kept", "foreign", "empty")]
        assert list(map(guard.likely_pattern, guessed)) == [*Pattern, None]
        assert f"Protected({site.address})" in guard.instructions("injected")[1].text


def test_the_calls_that_are_shown_wire_a_contract(node, targets):
    ours = deploy_context(node.url)
    places = {
        "kept": (ours.deploy(targets["Owned"], account(8), account(7)), "delegation"),
        "foreign": (ours.deploy(targets["Managed"], ours.engine), "authority"),
    }
    ours.apply(context_file(places, ["kept.guarded()", "kept.acceptOwnership()", "foreign.guarded()"]))

    def follow(name, caller):
        command = probed(node.url, ours)[name].instructions[-1].text
        words = shlex.split(command.replace("--account YOUR_ACCOUNT", f"--unlocked --from {caller}"))
        subprocess.run([cast(), *words[1:], "--rpc-url", node.url], check=True, capture_output=True)

    # The first call offers it, and the second accepts.
    follow("kept.guarded()", account(8))
    follow("kept.guarded()", account(5))
    node.call("anvil_impersonateAccount", ours.engine.hex)
    node.call("anvil_setBalance", ours.engine.hex, hex(10**18))
    follow("foreign.guarded()", ours.engine)
    node.call("anvil_stopImpersonatingAccount", ours.engine.hex)
    assert having(probed(node.url, ours), ENFORCED) == {"kept.guarded()", "foreign.guarded()"}


def test_the_solidity_that_is_shown_compiles():
    function = parse_function("pay(address, string memo, uint8[2] parts, bytes extra) payable")
    sources = []
    for pattern in (Pattern.INJECTION, Pattern.AUTHORITY):
        target, takes_request = Target(account(9), pattern), pattern is Pattern.INJECTION
        shown = Instructions(account(1), account(2), target, function, None, takes_request).all()[-1]
        sources.append(shown.text.replace("YourContract", pattern.title()))
    assert "authorizedWith(extra)" in sources[0]
    compiled = compile_source("\n".join(sources))
    assert [compiled[name].selector("pay") for name in ("Injection", "Authority")] == [function.selector] * 2


def test_a_pending_owner_is_pointed_out(node, targets):
    ours = deploy_context(node.url)
    owned = ours.deploy(targets["Owned"], ours.gateway, account(7))
    ours.apply(context_file({"owned": (owned, "delegation")}, ["owned.transferOwnership(address to)"]))
    offer = targets["Owned"].encode("transferOwnership", account(8))
    assert ours.client().send_request(sender(ours.rpc, 5), owned, offer).receipt.succeeded
    [finding] = probed(node.url, ours).values()
    assert f"{account(8)} is its pending owner" in finding.notes[0]


def test_the_command_chooses_bindings_and_can_fail_a_build(ondac, node, site):
    probe = ("probe", "--rpc-url", node.url, "--context", site.address)
    found = ondac(*probe, "proxy", "owned.open", "--json", key=None).json["bindings"]
    assert [(each["target"], each["function"], each["state"]) for each in found] == [
        ("owned", "open()", "bypassable"),
        ("proxy", "guarded()", "enforced"),
        ("proxy", "open()", "not wired"),
    ]
    ondac(*probe, "proxy.guarded()", "--require-enforced")
    shown = ondac(*probe, "proxy", "--require-enforced", status=1).out
    assert "proxy.open(): not wired to this context" in shown
    assert "function open() external authorized" in shown
    assert "proxy" in ondac(*probe, "proxi", status=1).err


def test_the_solidity_files_never_replace_an_edit_unasked(ondac, tmp_path):
    folder = tmp_path / "lib" / "ondac"
    written = ondac("contracts", folder, "--json").json["files"]
    assert sorted(written) == sorted(map(str, folder.rglob("*.sol")))
    ondac("contracts", folder)
    (folder / "Denial.sol").write_text("// Edited")
    assert "--force" in ondac("contracts", folder, status=1).err
    assert (folder / "Denial.sol").read_text() == "// Edited"
    ondac("contracts", folder, "--force")
    assert "enum Cause" in (folder / "Denial.sol").read_text()
    assert "error:" in ondac("contracts", folder / "Denial.sol", status=1).err
