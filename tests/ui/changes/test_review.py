import re
import threading

import pytest

from ondac_tui.chain import proposals, steps
from ondac_tui.ui.access import report
from ondac_tui.ui.changes.review import ReviewScreen
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
from tests.support.chain import deploy_context, signer
from tests.support.changes import review, sees, sign, stage, workspace_of
from tests.support.node import ADDRESSES
from tests.support.proxy import Proxy, error
from tests.support.ui import running
from tests.support.workspace import (
    VAULT,
    apply_edit,
    limit_of,
    new_workspace,
    options_for,
    set_limit,
    set_role,
)

pytestmark = pytest.mark.usefixtures("demo_home")


async def test_the_demo_is_signed_in_one_go_or_by_two_administrators():
    async with running(ConnectOptions(sandbox=True), (80, 24)) as ui:
        workspace = workspace_of(ui)
        await ui.press("ctrl+r")
        assert not isinstance(ui.app.screen, ReviewScreen)
        assert "Nothing is staged" in ui.text

        await stage(ui, set_limit(3))
        await review(ui)
        assert "chain 31337" in ui.text.splitlines()[0]
        assert "withdrawals.limit  10 ether → 3 ether" in ui.text
        assert "narrower" in ui.text.lower()
        estimate = int(
            re.search(r"([\d,]+) gas · about 0\.\d+ ether · one step", ui.text)[1].replace(",", "")
        )
        # This Enter ends the filter.
        await ui.press("/", "l", "enter", "escape")
        assert limit_of(workspace.current().live) == 10
        await ui.press("enter")
        await sees(ui, "✓ Confirmed. Applied in 1 transaction")
        used = int(re.search(r"for ([\d,]+) gas", ui.text)[1].replace(",", ""))
        assert abs(estimate - used) < used / 10
        await ui.press("enter")
        assert (limit_of(workspace.snapshot.live), workspace.snapshot.has_staged) == (3, False)

        await stage(ui, set_limit(30))
        workspace.signers.switch("intern-1")
        await review(ui)
        assert "ACCESS WIDENS" in ui.text
        await sees(ui, "intern-1 is not an administrator")
        await ui.press("enter", "ctrl+t")
        await sees(ui, "Signs as admin-1, and posts a proposal")
        await sign(ui, "✓ Proposed", "A")
        await sees(ui, "Signed ✓ admin-1 Needs 1 of ○ admin-2 ○ admin-3 Expires in 6d 23h", "Inspector")
        await sees(ui, "3 ether → 30 ether", "Inspector")
        assert (limit_of(workspace.snapshot.live), workspace.snapshot.has_staged) == (3, False)

        await ui.press("ctrl+t")
        assert "Changes (1" in ui.text
        await review(ui)
        await sees(ui, "Signs as admin-2, and applies it now.")
        await sign(ui)
        assert limit_of(workspace.snapshot.live) == 30
        assert "None is waiting" in ui.text


async def test_a_failure_stays_and_a_stuck_transaction_is_sped_up(start_node):
    node = start_node()
    with new_workspace(node, VAULT) as workspace:
        async with running(workspace) as ui:
            await stage(ui, set_limit(3))
            await review(ui)
            node.call("anvil_setBalance", ADDRESSES[0], "0x1")
            await ui.press("enter")
            await sees(ui, "has too little ether")
            await ui.pilot.pause(0.4)
            await sees(ui, "Nothing was sent. Your staged work is kept.")
            assert limit_of(workspace.snapshot.staged) == 3

            node.call("anvil_setBalance", ADDRESSES[0], hex(10**20))
            node.call("evm_setAutomine", False)
            ui.app.simulate_key("enter")
            await ui.until("> speed up")
            [first] = workspace.snapshot.pending
            assert re.search(r"Pending +━+─+", ui.text)
            assert first.hash in ui.text
            ui.app.simulate_key("greater_than_sign")
            await ui.until("Speed up?")
            ui.app.simulate_key("y")
            await ui.until(lambda: workspace.snapshot.pending[0].hash != first.hash)
            [second] = workspace.snapshot.pending

            # Hiding the review leaves the transaction to the pane.
            await ui.until(second.hash)
            ui.app.simulate_key("escape")
            await sees(ui, "Apply the change", "Underway")
            node.call("evm_mine")
            await ui.until(lambda: not ui.app.jobs.shown)
            assert node.call("eth_getTransactionReceipt", second.hash)["status"] == "0x1"
            assert node.call("eth_getTransactionReceipt", first.hash) is None
            await ui.until(lambda: "Under way" not in ui.text)
            assert (limit_of(workspace.snapshot.live), workspace.snapshot.has_staged) == (3, False)


async def test_nothing_is_signed_past_an_unread_widening_or_a_newer_revision(node, monkeypatch):
    gate, analyse = threading.Event(), report.review_access
    monkeypatch.setattr(report, "review_access", lambda *args, **kw: gate.wait(60) and analyse(*args, **kw))
    with new_workspace(node, VAULT) as workspace:
        async with running(workspace) as ui:
            for limit, applied, shown in ((5, 5, "✓ Confirmed"), (50, 5, "ACCESS WIDENS")):
                gate.clear()
                await stage(ui, set_limit(limit))
                await ui.press("ctrl+r", "enter")
                await sees(ui, "Waiting for the effect on access")
                gate.set()
                await sees(ui, shown)
                await ui.settle()
                assert limit_of(workspace.current().live) == applied
                await ui.press("escape")

            await review(ui)
            workspace.changes.apply(workspace.changes.review_edit(set_role(6, "auditor")))
            await sees(ui, "The context has changed since this review was made")
            await ui.press("enter")
            assert limit_of(workspace.current().live) == 5

            # Nor for another context, though it be at the same revision.
            await review(ui, "escape", "ctrl+r")
            with new_workspace(node, VAULT) as other:
                for limit in (5, 6):
                    apply_edit(other, set_limit(limit))
                assert other.snapshot.revision == workspace.snapshot.revision
                ui.app.connect(other)
                await sees(ui, "The context has changed since this review was made")
                await ui.press("enter")
                assert (limit_of(workspace.current().live), limit_of(other.current().live)) == (5, 6)


async def test_bytes_that_differ_from_their_text_raise_an_alarm(node):
    team = deploy_context(node.url, admins=2, threshold=2)
    team.apply(VAULT)
    honest = team.draft(VAULT.replace("<= $limit", ">= $limit").replace("Treasurers pay", "They pay"))
    [step] = honest.steps
    assert b">= $limit" in step
    disguised = proposals.draft(team.read(), [step.replace(b">= $limit", b"<= $limit")])
    team.submit(proposals.approve(team.rpc, team.read(), disguised, signer(1)), by=1)
    revision = team.read().description.revision

    async with running(options_for(node.url, team.address), (80, 24)) as ui:
        await ui.press("5")
        await sees(ui, "ALARM The program for vault.withdraw is not the text", "Inspector")
        await review(ui, "a")
        await sees(ui, "ALARM The program for vault.withdraw is not the text")
        await ui.press("enter")
        await sees(ui, "y go on")
        await ui.press("enter")
        assert isinstance(ui.app.screen, ReviewScreen)
        assert team.read().description.revision == revision
        await ui.press("enter", "y")
        await sees(ui, "✓ Confirmed")
        assert team.read().description.revision == revision + 1


async def test_an_interrupted_change_is_finished(node, monkeypatch):
    team = deploy_context(node.url)
    team.apply(VAULT)
    monkeypatch.setattr(steps, "STEP_GAS", 100_000)
    with Proxy(node.url) as proxy, open_workspace(options_for(proxy.url, team.address)) as workspace:

        def fail_after_one_transaction(request):
            is_over = request["method"] == "eth_estimateGas" and proxy.sent("eth_sendRawTransaction")
            return error(-32000, "out of service") if is_over else None

        async with running(workspace) as ui:
            await stage(ui, set_limit(3), *(set_role(account, "clerk") for account in range(5)))
            await review(ui)
            assert re.search(r"roughly [\d,]+ gas .* \d+ steps", ui.text)
            proxy.intercept = fail_after_one_transaction
            await ui.press("enter")
            await sees(ui, "out of service")
            await sees(ui, "A change stopped midway. Close this, and press ^r to finish it.")
            proxy.intercept = lambda request: None
            await ui.press("escape", "1", "5")
            await sees(ui, "every request to vault is denied", "Inspector")
            await review(ui)
            await sees(ui, "That needs no new signature.")
            await ui.press("escape", "X", "y")
            snapshot = workspace.snapshot
            assert (snapshot.unfinished, snapshot.held, snapshot.has_staged) == (False, frozenset(), False)
            assert limit_of(snapshot.live) == 3


async def test_at_every_height_the_review_shows_or_counts_each_line():
    async with running(ConnectOptions(sandbox=True), (80, 24)) as ui:
        await stage(ui, set_limit(30), *(set_role(number, "treasurer") for number in range(5, 9)))
        await review(ui)
        reading = ui.app.screen.query_one("#reading")
        changes, access = reading.children

        def is_whole():
            unread = (changes.children[0].max_scroll_y, access.max_scroll_y)
            borders = [ui.text.splitlines()[each.region.bottom - 1] for each in (changes, access)]
            return reading.region.contains_region(access.region) and all(
                "╰" in border and (f"↓ {lines} more" in border) == bool(lines)
                for lines, border in zip(unread, borders, strict=True)
            )

        for height in range(20, 34):
            await ui.pilot.resize_terminal(80, height)
            for _ in (changes, access):
                await ui.press("tab")
                await ui.until(is_whole, 10)
