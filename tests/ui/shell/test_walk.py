"""The main job, by keyboard alone, from an empty home folder."""

import re

from ondac_tui.workspace.options import ConnectOptions
from tests.support.ui import Ui, running

DENIAL = re.compile(r"treasurer-1 .*withdraw.*args\.amount <= \$limit")


async def preview_says(ui: Ui, start: str) -> None:
    await ui.until(lambda: ui.text_of("#preview").startswith(start))


async def test_lower_a_limit_sign_it_see_it_enforced_and_find_it_all_after_a_restart(tmp_path, monkeypatch):
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "home"))
    async with running(ConnectOptions(), (160, 40)) as ui:
        await preview_says(ui, "✓ PERMIT on chain now: ✓ PERMIT subject treasurer-1")
        await ui.press("S", "y")
        await ui.until("The call went through")
        await ui.press("escape")

        await ui.press("p", "e")
        await ui.type("3 ether")
        await preview_says(ui, "✗ DENY on chain now: ✓ PERMIT")
        assert "5 ether <= 3 ether" in ui.text
        await ui.press("enter", "ctrl+r")
        await ui.until(
            lambda: re.search("10 ether → .*3 ether", ui.text) and "2 subjects lose access" in ui.text
        )
        await ui.press("enter")
        await ui.until("Confirmed")
        await ui.press("escape", "1")
        await preview_says(ui, "✗ DENY on chain now: ✗ DENY")

        await ui.press("S", "y")
        await ui.until("The call did not go through")
        transaction = re.search("0x[0-9a-f]{64}", ui.text)[0]
        assert ui.pane.workspace.rpc.call("eth_getTransactionReceipt", transaction)["status"] == "0x0"
        await ui.press("escape")
        await ui.until(lambda: re.search(r"Audit \(\d+ new\)", ui.text))
        await ui.press("4")
        await ui.until(lambda: DENIAL.search(ui.text) and "5 ether <= 3 ether" in ui.text)

    async with running(ConnectOptions(), (160, 40)) as ui:
        await preview_says(ui, "✗ DENY on chain now: ✗ DENY subject treasurer-1")
        assert re.search(r"\$limit +uint +3 ether", ui.text)
        assert "staged" not in ui.text
        await ui.press("4")
        await ui.until(lambda: DENIAL.search(ui.text) and "5 ether <= 3 ether" in ui.text)
