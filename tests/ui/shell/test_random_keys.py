"""Nothing that can be pressed crashes the app. ONDAC_RANDOM_KEYS and ONDAC_RANDOM_SEED make other runs."""

import asyncio
import os
import random

from textual.keys import format_key

from ondac_tui.sandbox.saved_chain import read_dump, read_manifest
from ondac_tui.ui.actions import ACTIONS
from ondac_tui.ui.connect.screen import ConnectScreen
from ondac_tui.ui.dialogs.form import Form
from ondac_tui.ui.frame import Frame
from ondac_tui.ui.tabs import TABS
from tests.support.ui import Ui, running
from tests.support.workspace import options_for

PRESSES = int(os.environ.get("ONDAC_RANDOM_KEYS", "2000"))
SEED = int(os.environ.get("ONDAC_RANDOM_SEED", "1"))
SIZES = [(80, 24), (80, 24), (100, 30), (120, 26), (40, 10), (8, 3)]
LEFT_OUT = {"quit", "connect", "theme"}
COMMANDS = sorted(
    {key for name, action in ACTIONS.items() if name not in LEFT_OUT for key in action.keys.split(",")}
)
MOVES = [
    "tab",
    "shift+tab",
    "enter",
    "enter",
    "escape",
    "down",
    "right",
    "left",
    "backspace",
    "ctrl+z",
    "y",
    " ",
]
WORDS = ["1", "true", "intern-1", "[/x]", "$", '"', "(", "é字", " and ", "subject.", "9" * 12, "0x"]


def next_keys(ui: Ui, chance: random.Random) -> list[str]:
    screen = ui.app.screen
    # The test keeps to its own node, and to its own folder.
    if any(isinstance(each, ConnectScreen) for each in ui.app.screen_stack):
        return ["escape"]
    roll = chance.random()
    if roll < 0.04:
        return ["escape", "escape", str(chance.randint(1, len(TABS)))]
    takes_text = screen.focused is not None and screen.focused.check_consume_key("a", "a")
    if takes_text and roll < 0.4:
        keys = list(chance.choice(WORDS))
    elif roll < 0.65:
        keys = [chance.choice(MOVES)]
    else:
        offered = sorted(key for key, active in screen.active_bindings.items() if active.binding.show)
        offered = [
            format_key(key) if len(format_key(key)) == 1 and key != "enter" else key for key in offered
        ]
        keys = [
            chance.choice(
                [key for key in offered if key in COMMANDS]
                if roll < 0.85 and set(offered) & set(COMMANDS)
                else COMMANDS
            )
        ]
    return [key for key in keys if not (isinstance(screen, Form) and key in ("/", "."))]


async def test_random_keys_and_resizes_with_a_node_that_goes_away(
    start_node, seeded_chain, tmp_path, monkeypatch
):
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    # The palette offers it, although its keys are left out.
    monkeypatch.setattr(Frame, "action_quit", lambda _: None)
    # A paint for every few keys, not for each.
    monkeypatch.setattr("textual.screen.UPDATE_PERIOD", 0.05)
    node = start_node()
    node.call("anvil_loadState", "0x" + read_dump(seeded_chain).hex())
    context = read_manifest(seeded_chain).label.context
    chance, visited, dialogs = random.Random(SEED), set(), set()

    async with running(options_for(node.url, context), SIZES[0]) as ui:

        async def press(count: int) -> None:
            while count > 0:
                if chance.random() < 0.01:
                    await ui.pilot.resize_terminal(*chance.choice(SIZES))
                keys = next_keys(ui, chance)
                for key in keys:
                    await ui.send(key)
                while ui.app.type_ahead.is_busy and ui.app.is_running:
                    await asyncio.sleep(0.001)
                assert ui.app.is_running
                count -= len(keys)
                visited.add(ui.app.frame.tab)
                dialogs.add(type(ui.app.screen))

        await press(PRESSES * 2 // 5)
        state = node.call("anvil_dumpState")
        node.stop()
        await ui.until(lambda: ui.pane.snapshot.offline)
        await press(PRESSES // 5)
        start_node("--port", str(node.port)).call("anvil_loadState", state)
        await ui.until(lambda: not ui.pane.snapshot.offline)
        await press(PRESSES * 2 // 5)

    assert visited == {tab.id for tab in TABS}
    assert len(dialogs) > 6
