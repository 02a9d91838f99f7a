"""The identity view, on the real ERC-1056 registry."""

from dataclasses import replace

import pytest

from ondac_tui.ui.pane import Place
from ondac_tui.workspace.options import ConnectOptions
from tests.support.chain import account, deploy_context
from tests.support.changes import review, sees, sign, workspace_of
from tests.support.ui import running
from tests.support.workspace import VAULT, options_for, request_in

pytestmark = pytest.mark.usefixtures("demo_home")

TREASURER = account(3)


async def open_identity(ui, identity):
    ui.app.go("attributes", Place("subject", identity))
    await ui.settle()
    await ui.press("I")


async def test_keys_are_delegated_revoked_and_rotated_and_the_identity_suspended():
    async with running(ConnectOptions(sandbox=True), (80, 24)) as ui:
        workspace = workspace_of(ui)
        request = request_in(workspace, TREASURER, "vault.withdraw", to=str(TREASURER), amount=1)
        await open_identity(ui, TREASURER)
        await sees(ui, f"did:ethr:0x7a69:{TREASURER} owner its own key delegates none")
        await ui.press("n")
        await ui.fill(key="did:ethr:0x1:" + str(account(9)))
        await sees(ui, "chain")
        await ui.fill(key="supplier-2", seconds="2 days")
        await sees(ui, "delegates supplier-2 until")
        await ui.press("d", "y")
        await sees(ui, "delegates none")

        await ui.press("R")
        await ui.fill(key="admin-1")
        await ui.press("y")
        await sees(ui, "owner admin-1 rotated")
        assert not workspace.requests.send(request).decision.permit
        await ui.press("a", "y")
        await sees(ui, "now count as those of treasurer-1")
        assert workspace.requests.send(request).succeeded

        for keys, is_suspended in ((("f", "y"), True), (("f",), False)):
            await ui.press(*keys)
            await sees(ui, "is staged, and not signed yet")
            await ui.press("escape")
            await review(ui)
            await sign(ui)
            assert workspace.requests.decide([request])[0].permit is not is_suspended
            await open_identity(ui, TREASURER)
            await sees(ui, "DID")
            assert ("SUSPENDED" in ui.text_of("#dialog")) is is_suspended


async def test_a_deactivated_identity_is_flagged_and_the_last_administrator_stays(node):
    team = deploy_context(node.url, "ethr")
    team.apply(VAULT)
    # No form or file would take this name; a change made of raw operations does.
    team.apply(replace(team.read().context, names={account(0): "[/b]\x1b[2J\u202e\n"}))
    change_owner = "0xf00d4b5d" + bytes(account(5)).rjust(32, b"\0").hex() + "00" * 32
    node.call("eth_sendTransaction", {"from": account(5).hex, "to": team.registry.hex, "data": change_owner})
    async with running(options_for(node.url, team.address)) as ui:
        for keys in ("4v", "5", "3"):
            await ui.press(*keys)
            await ui.until(r"[/b]\u{1b}")
            assert not {"\x1b", "\u202e"} & set(ui.text)
        await ui.until("✗ deactivated")
        assert ui.pane.subjects.table.current != account(5)
        ui.app.go("attributes", Place("subject", account(5)))
        await ui.until("DEACTIVATED")
        await open_identity(ui, account(6))
        await ui.press("n")
        await sees(ui, "Only the owner")
        await ui.press("escape", "escape")
        ui.app.go("changes", Place("administration"))
        await ui.settle()
        await ui.press("I")
        await sees(ui, "seat administrator")
        await ui.press("f")
        await sees(ui, "cannot be reached")
        assert not workspace_of(ui).snapshot.has_staged


async def test_a_new_key_sends_requests_as_the_identity_that_it_acts_for(node):
    team = deploy_context(node.url, "ethr")
    team.apply(VAULT)
    change_owner = "0xf00d4b5d" + "".join(bytes(account(n)).rjust(32, b"\0").hex() for n in (5, 8))
    node.call("eth_sendTransaction", {"from": account(5).hex, "to": team.registry.hex, "data": change_owner})
    async with running(options_for(node.url, team.address, account=8)) as ui:
        await open_identity(ui, account(5))
        await ui.press("a", "y")
        await sees(ui, "now count as those of")
        await ui.press("escape", "2", "enter", "S")
        await sees(ui, f"subject ● {account(5)}")


async def test_a_pkh_identity_has_no_keys_to_change(node):
    team = deploy_context(node.url)
    async with running(options_for(node.url, team.address)) as ui:
        await open_identity(ui, account(0))
        await sees(ui, "cannot be rotated, delegated or suspended")
        await ui.press("R", "f", "y")
        assert ui.app.clipboard == f"did:pkh:eip155:31337:{account(0)}"
        assert not workspace_of(ui).snapshot.has_staged
