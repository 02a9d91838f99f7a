"""From an address to an enforced policy, and what the pane says when it is not."""

import json
import re

import pytest

from ondac_tui.chain import planner, proposals, steps
from ondac_tui.chain.planner import plan
from ondac_tui.errors import OndacError
from ondac_tui.workspace.opening import open_workspace
from tests.support.chain import account, compile_source, deploy_context, signer
from tests.support.changes import review, sees, sign, workspace_of
from tests.support.proxy import Proxy, error
from tests.support.ui import running
from tests.support.workspace import VAULT, apply_edit, options_for, set_limit, set_role

pytestmark = pytest.mark.usefixtures("demo_home")

SHOP = """// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;
import {Protected} from "contracts/Protected.sol";

contract Shop is Protected {
    struct Order { address to; uint256 amount; }
    uint256 public sold;
    constructor(address context) Protected(context) {}
    function sell(uint256 amount) external payable authorized { sold += amount; }
    function sell(Order calldata, uint256 amount) external authorized { sold += amount; }
    function spill(uint256 amount) external { sold -= amount % 1; }
}

contract Mint {
    address public owner = msg.sender;
    uint256 public minted;
    function transferOwnership(address next) external { require(msg.sender == owner); owner = next; }
    function mint(uint256 amount) external { require(msg.sender == owner); minted += amount; }
}

contract Proxy {
    bytes32 constant SLOT = bytes32(uint256(keccak256("eip1967.proxy.implementation")) - 1);
    constructor(address code) { bytes32 slot = SLOT; assembly { sstore(slot, code) } }
    fallback() external payable {
        bytes32 slot = SLOT;
        assembly {
            calldatacopy(0, 0, calldatasize())
            let ok := delegatecall(gas(), sload(slot), 0, calldatasize(), 0, 0)
            returndatacopy(0, 0, returndatasize())
            if ok { return(0, returndatasize()) }
            revert(0, returndatasize())
        }
    }
}
"""
CAP = "format = 1\n[policies.small]\nrule = 'args.amount <= 5'\n"


async def add_from_file(ui, address, kind, path):
    await ui.press("2", "n")
    await ui.fill(address=str(address))
    await ui.pick(kind)
    await ui.fill(path=str(path))


def shows(ui, pattern):
    return lambda: re.search(pattern, ui.text)


async def test_a_proxy_is_added_from_source_and_one_policy_guards_its_overloads(node, tmp_path):
    team, built = deploy_context(node.url), compile_source(SHOP)
    team.apply(CAP)
    shop = team.deploy(built["Shop"], team.address)
    proxy = team.deploy(built["Proxy"], shop)
    (tmp_path / "Shop.sol").write_text(SHOP)
    async with running(options_for(node.url, team.address)) as ui:
        await ui.press("2")
        await sees(ui, "No targets yet. Press n", "#targets")
        await add_from_file(ui, proxy, "Solidity", tmp_path / "Shop.sol")
        await ui.pick("Shop")
        await sees(ui, f"It is a proxy of {shop}")
        await ui.press("enter")
        await ui.press("ctrl+a", "enter", "enter")
        await sees(ui, "`sold` has no argument `amount`")
        await ui.press("y")
        assert len(workspace_of(ui).snapshot.staged.bindings) == 3
        await review(ui)
        await sign(ui)
        await ui.press("2")
        await ui.until(shows(ui, r"sell\(uint256 amount\) payable +small +✓ enforced"))
        assert re.search(
            r"sell\(\(address to, uint256 amount\), uint256 amount\) +small +✓ enforced", ui.text
        )
        assert re.search(r"spill.* small +✗ not wired", ui.text)
        assert re.search(r"sold\(\) view +unbound", ui.text)

        await ui.press("g", "S")
        await ui.fill(**{"args.arg0.amount": "100", "args.amount": "5"})
        await ui.press("y")
        await sees(ui, "Permitted, and carried out")
        await ui.press("enter", "S")
        await ui.fill(**{"args.amount": "6"})
        await ui.press("y")
        await sees(ui, "would be denied, so it was not sent")
        await ui.press("escape", "j", "j", "w")
        await sees(ui, "Not wired to this context")
        await sees(ui, "function spill(uint256 amount) external authorized")


async def test_an_owned_contract_is_open_until_the_gateway_owns_it(node, tmp_path):
    team, built = deploy_context(node.url), compile_source(SHOP)["Mint"]
    team.apply(CAP)
    mint = team.deploy(built)
    path = tmp_path / "Mint.json"
    path.write_text(json.dumps({"contractName": "Mint", "abi": list(built.abi)}), encoding="utf-16")
    async with running(options_for(node.url, team.address), (80, 24)) as ui:
        await add_from_file(ui, mint, "Artifact", path)
        assert ui.app.screen.rows["pattern"].text == "delegation"
        await ui.press("enter")
        await ui.pick("mint(")
        await ui.press("enter")
        await review(ui)
        await sign(ui)
        await ui.press("2", "g")
        await ui.until(shows(ui, r"mint\(.* small +✗ (bypassable|not wired)"))
        await ui.press("w", "y")
        assert re.search(
            rf"cast send.*{mint}.*transferOwnership.*{team.gateway}", ui.app.clipboard, re.DOTALL
        )
        await ui.press("escape")

        data = "0xf2fde38b" + bytes(team.gateway).rjust(32, b"\0").hex()
        node.call("eth_sendTransaction", {"from": account(0).hex, "to": mint.hex, "data": data})
        await ui.until(shows(ui, r"mint\(.* small +✓ enforced"))


async def test_typed_signatures_and_bad_sources(node, tmp_path):
    team = deploy_context(node.url)
    (tmp_path / "notes.json").write_text('{"abi": [')
    async with running(options_for(node.url, team.address), (80, 24)) as ui:
        await ui.press("2", "n")
        await ui.fill(address=str(team.gateway))
        await sees(ui, "cannot be targets")
        await ui.fill(address=str(account(7)))
        await ui.pick("Artifact")
        await ui.fill(path=str(tmp_path / "notes.json"))
        await sees(ui, "notes.json has an error")
        await ui.press("escape")
        await ui.pick("Typed")
        await ui.fill(signatures="pay(uint256)\nrefund(uint257 amount)")
        await sees(ui, "line 2")
        await ui.fill(signatures="pay(uint256)")
        await sees(ui, "no contract at this address yet")
        await ui.fill(name="till")
        await ui.press("b")
        await sees(ui, "There is no policy to bind. Press 1, then n")
        await ui.press("escape", "i")
        await ui.pick("Typed")
        await ui.fill(signatures="pay(uint256 amount)\nrefund()")
        functions = workspace_of(ui).snapshot.staged.targets["till"].functions
        assert sorted(map(str, functions)) == ["pay(uint256 amount)", "refund()"]


async def test_a_program_that_is_not_its_text_stands_out(node, monkeypatch):
    team = deploy_context(node.url)
    team.apply(VAULT)
    reading, honest = team.read(), planner.program_for
    with monkeypatch.context() as patch:
        lax = set_limit(1000)(reading.context)
        patch.setattr(planner, "program_for", lambda context, *rest: honest(lax, *rest))
        lying = plan(reading.ledger, set_limit(3)(reading.context))
    team.submit(proposals.approve(team.rpc, reading, proposals.draft(reading, lying), signer(0)))
    async with running(options_for(node.url, team.address, None)) as ui:
        await ui.press("2")
        await sees(ui, "MISMATCH", "#targets")
        await sees(ui, "MISMATCH", "#functions")
        await sees(ui, "vault.withdraw does not enforce the rule that is shown", "#binding-details")
        await ui.press("f", "y")
        assert ui.app.errors
        assert not workspace_of(ui).current().live.frozen


async def test_a_held_target_stands_out_and_a_failed_probe_is_no_verdict(node, monkeypatch):
    team = deploy_context(node.url)
    team.apply(VAULT)
    monkeypatch.setattr(steps, "STEP_GAS", 100_000)
    with Proxy(node.url) as proxy, open_workspace(options_for(proxy.url, team.address)) as workspace:

        def fail_after_one_transaction(request):
            is_cut = request["method"] in ("eth_estimateGas", "eth_getCode")
            return (
                error(-32000, "out of service") if is_cut and proxy.sent("eth_sendRawTransaction") else None
            )

        for index in range(5):
            workspace.staging.stage(set_role(index, "clerk"))
        proxy.intercept = fail_after_one_transaction
        with pytest.raises(OndacError, match="out of service"):
            apply_edit(workspace, set_limit(3))
        async with running(workspace) as ui:
            await ui.press("2")
            await sees(ui, "HELD", "#targets")
            await sees(ui, "✗ held", "#functions")
            await sees(ui, "The probe failed. Press p to try again.", "#binding-details")
            proxy.intercept = lambda request: None
            await ui.press("p")
            await sees(ui, "There is no code at", "#binding-details")
