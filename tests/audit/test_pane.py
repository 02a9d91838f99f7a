import csv
from contextlib import closing

import pytest

from ondac_tui.audit.store import Mark, Store
from ondac_tui.ui.messages import Place
from ondac_tui.workspace.audit import Kind
from ondac_tui.workspace.opening import open_workspace
from tests.audit.entries import made_up
from tests.audit.scene import INTERN, TREASURER, Scene, offering
from tests.support.chain import account
from tests.support.proxy import error
from tests.support.ui import running
from tests.support.workspace import options_for


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path))


async def test_a_reverted_withdrawal_arrives_live_with_its_clause(start_node):
    node = start_node()
    scene = Scene(node.url)
    with closing(scene.rpc):
        async with running(options_for(node.url, scene.context)) as ui:

            async def withdraw(amount):
                scene.send(TREASURER, scene.withdraw(amount))
                await ui.press("f5")

            await ui.press("4")
            await ui.until("No request has been denied")
            assert "call traces (trace_filter)" in ui.text
            await ui.press("1")
            await withdraw(11)
            await ui.until("Audit (1 new)")
            await ui.press("4")
            await ui.until("11 <= 10")
            assert "args.amount <= $limit  ← stopped here" in ui.text
            await ui.until(lambda: "1 new" not in ui.text)

            # The top row follows; a cursor that has moved stays on its entry.
            await withdraw(12)
            await ui.until("12 <= 10")
            await ui.press("j")
            await withdraw(13)
            await ui.until("3 entries")
            await ui.until("11 <= 10")

            await ui.press("g", "F")
            await withdraw(14)
            await ui.until("Audit (1 new)")
            assert "3 entries · paused" in ui.text
            await ui.press("F")
            await ui.until("14 <= 10")

            node.call("anvil_reorg", 1, [[scene.transaction(TREASURER, scene.withdraw(15)), 0]])
            await ui.press("f5")
            await ui.until("15 <= 10")
            assert "4 entries" in ui.text

            await ui.press("C")
            await ui.fill(name="too much")
            case = ui.app.workspace.snapshot.staged.cases["too much"]
            assert (case.expect, case.request["args"]["amount"]) == (False, "15")

            await ui.press("enter", "t")
            await ui.until(lambda: ui.pane.id == "policies" and "15 <= 10" in ui.text)
            assert ui.pane in ui.app.frame.focused.ancestors


async def test_filters_views_export_and_history(story, fresh, tmp_path):
    denials = [entry for entry in fresh if entry.kind is Kind.DENIED]
    async with running(options_for(story.scene.url, story.scene.context)) as ui:
        await ui.press("4")
        await ui.until(f"Denied · {len(denials)} entries")
        await ui.until(f"{sum(entry.who == 'intern' for entry in denials)}  intern")
        await ui.press("/")
        await ui.type("since:soon")
        await ui.until("is not a time")
        await ui.press("ctrl+u")
        await ui.type("subject:trainee [/b]\n")
        await ui.until("Denied · 1 entry")
        await ui.until('"[/b][red]\\u{1b}[2J')
        assert all(line.isprintable() for line in ui.text.split("\n"))

        await ui.press("x")
        await ui.fill(path=str(tmp_path / "out.csv"))
        await ui.until((tmp_path / "out.csv").exists)
        with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
            (row,) = csv.DictReader(file)
        assert (row["kind"], row["tx"]) == ("denied", f"0x{story.acts['hostile text'].tx.hex()}")

        await ui.press("#")
        await ui.until(lambda: account(INTERN).short in ui.text and "intern" not in ui.text)
        await ui.press("#", "escape", "v", "v", "v")
        await ui.until("signers  admin")
        await ui.until("+ args.amount < $limit")

        ui.app.go("audit", Place("history", "ceilings"))
        await ui.until("History of ceilings")
        assert "renamed from limits" in ui.text
        await ui.press("G", "R")
        await ui.until(lambda: ui.pane.id == "policies")
        assert ui.app.workspace.snapshot.staged.policies["ceilings"].parameters["limit"].value == 10


async def test_a_small_screen_says_what_the_node_cannot_show_and_what_fails(story):
    with offering(story.scene.url) as proxy:
        hide, busy = proxy.intercept, error(-32603, "too busy")
        proxy.intercept = lambda request: (
            busy if request["method"] == "eth_getTransactionByHash" else hide(request)
        )
        async with running(options_for(proxy.url, story.scene.context), size=(80, 24)) as ui:
            await ui.press("4")
            await ui.until("too busy")
            proxy.intercept = hide
            await ui.until("No traces for blocks")
            await ui.until("! Inferred")
            assert "too busy" not in ui.text
            assert "this node has no traces" in ui.text
            await ui.press("m")
            await ui.until("Most denied")
            await ui.press("enter")
            await ui.until("replay (inferred)")
            await ui.press("escape")
            await ui.until("Time (UTC)")
            await ui.until(lambda: ui.pane.table.has_focus)


async def test_a_long_list_is_paged(story):
    entries = [entry._replace(serial=0) for entry in made_up(3000)]
    denials = [entry for entry in entries if entry.kind is Kind.DENIED][::-1]
    with open_workspace(options_for(story.scene.url, story.scene.context)) as workspace:
        head = workspace.snapshot.reading.head
        with closing(Store(workspace.folder / "audit.sqlite")) as store:
            store.append(None, Mark(head.number, head.hash), [], entries)
        async with running(workspace) as ui:
            await ui.press("4")
            await ui.until(f"{len(denials):,} entries")
            table = ui.pane.table
            await ui.press("G")
            await ui.until(lambda: table.current == denials[-1])
            table.move_to(777)
            await ui.until(lambda: table.current == denials[777])
            await ui.until(f"0x{denials[777].tx.hex()}")
