"""On the demo: binding, sending, freezing and jumping."""

import re

import pytest

from ondac_tui.model.context import BindingKey
from ondac_tui.policy.signature import parse_function
from ondac_tui.ui.pane import Place
from ondac_tui.workspace.options import ConnectOptions
from tests.support.changes import review, sees, sign, workspace_of
from tests.support.ui import running

pytestmark = pytest.mark.usefixtures("demo_home")

DEMO = ConnectOptions(sandbox=True)
WITHDRAW = BindingKey("vault", parse_function("withdraw(address,uint256)").selector)
SWEEP = BindingKey("vault", parse_function("sweep(address)").selector)


async def open_function(ui, key):
    ui.app.go("bindings", Place("function", key))
    await ui.settle()


async def send(ui, outcome, **texts):
    await ui.press("S")
    await ui.fill(**texts)
    await sees(ui, outcome)
    await ui.press("enter")


async def test_requests_are_sent_and_a_freeze_holds_until_its_thaw_is_signed():
    async with running(DEMO, (80, 24)) as ui:
        await ui.press("ctrl+p")
        await ui.pick("vault.withdraw(")
        await ui.until(lambda: re.search(r"withdraw\(.*withdrawals +✓ enforced", ui.text))
        assert re.search(r"sweep\(address to\) +! UNBOUND", ui.text)
        await send(ui, "✓ PERMIT treasurer-1 → vault.withdraw")
        await send(ui, "args.amount <= $limit", **{"args.amount": "11 ether"})

        await ui.press("f", "n")
        assert not workspace_of(ui).snapshot.live.frozen
        await ui.press("f", "y")
        assert workspace_of(ui).snapshot.live.frozen == {"vault"}
        await ui.until(lambda: "FROZEN" in ui.text_of("#targets") and "✗ frozen" in ui.text_of("#functions"))
        await ui.press("f")
        await sees(ui, "with a thaw staged", "#binding-details")
        await send(ui, "frozen", **{"args.amount": "1 ether"})
        await review(ui)
        await sign(ui)
        await ui.press("2")
        await send(ui, "✓ PERMIT")

        await ui.press("t")
        await sees(ui, "1 ether", "#preview")
        assert ui.pane.policy == "withdrawals"
        await ui.press("2", "g", "enter")
        assert (ui.app.frame.tab, ui.pane.policy) == ("policies", "expenses")


async def test_a_binding_is_checked_against_its_function_and_can_be_undone():
    async with running(DEMO) as ui:
        workspace = workspace_of(ui)
        await open_function(ui, SWEEP)
        await ui.press("b")
        await ui.pick("withdrawals")
        await sees(ui, "`sweep` has no argument `amount`")
        await ui.press("escape", "escape")
        assert not workspace.snapshot.has_staged

        await open_function(ui, WITHDRAW)
        await ui.press("b")
        await ui.pick("expenses")
        assert ui.app.screen.rows["charge.daily"].text == "args.amount"
        for field, wrong in (("resource", "args.invoice"), ("charge.daily", "args.to")):
            await ui.fill(**{"resource": "", field: wrong})
            assert ui.app.screen.focused is ui.app.screen.rows[field].editor
            assert not workspace.snapshot.has_staged
        await ui.fill(**{"resource": "args.to", "charge.daily": "args.amount * 2"})
        binding = workspace.snapshot.staged.bindings[WITHDRAW]
        assert (binding.policy, binding.resource) == ("expenses", "args.to")
        assert binding.charges == {"daily": "args.amount * 2"}
        await sees(ui, "on chain withdrawals", "#binding-details")
        await ui.press("e")
        await ui.fill(resource="")
        assert workspace.snapshot.staged.bindings[WITHDRAW].resource == ""

        await ui.press("d", "y")
        assert re.search(r"withdraw\(.*! UNBOUND ●", ui.text)
        await review(ui)
        await sign(ui)
        await ui.press("2")
        await send(ui, "✗ DENY")
        await ui.press("d", "y")
        assert "withdraw(" not in ui.text_of("#functions")


async def test_a_target_is_renamed_edited_and_deleted():
    async with running(DEMO) as ui:
        workspace = workspace_of(ui)
        await ui.press("2")
        await sees(ui, "3 functions bound ! 1 unbound: sweep", "#binding-details")
        await ui.press("r")
        await ui.fill(name="token")
        await sees(ui, "That name is taken")
        await ui.fill(name="[b]safe")
        assert "[b]safe ●" in ui.text_of("#targets")
        await ui.press("f", "y")
        assert workspace.snapshot.live.frozen == {"vault"}
        assert workspace.snapshot.staged.frozen == {"[b]safe"}

        await ui.press("e")
        await ui.fill(address="token")
        await sees(ui, "already the target `token`")
        await ui.fill(address=str(workspace.snapshot.live.targets["vault"].address), pattern="authority")
        assert ui.app.screen.focused is ui.app.screen.rows["pattern"].editor
        await ui.fill(pattern="delegation")
        assert workspace.snapshot.staged.targets["[b]safe"].pattern == "delegation"

        await ui.press("d")
        await sees(ui, "its 3 bindings")
        await ui.press("y")
        assert sorted(workspace.snapshot.staged.targets) == ["kyc", "token"]
        await ui.press("G")
        await sees(ui, "vault −", "#targets")
        await sees(ui, "Staged for deletion", "#binding-details")
        await ui.press("enter", "d", "y", "enter", "u")
        staged, live = workspace.snapshot.staged, workspace.snapshot.live
        assert (staged.targets, staged.bindings, staged.frozen) == (live.targets, live.bindings, {"vault"})
