"""The app as a process on a terminal."""

import sys
import time
from pathlib import Path

import pytest

from ondac_tui.sandbox.folder import Folder
from ondac_tui.sandbox.lease import await_shutdown
from tests.support.terminal import in_terminal

PROGRAM = Path(sys.executable).with_name("ondac-tui")


def await_draft(home: Path, text: str) -> None:
    deadline = time.monotonic() + 30
    while not any(text in path.read_text() for path in home.rglob("drafts.json")):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_edit_from_the_users_editor_outlives_kill_9(demo_home: Path, monkeypatch):
    monkeypatch.setenv("VISUAL", """sh -c 'echo "and state.paused" >> "$0"'""")
    with in_terminal(PROGRAM) as terminal:
        terminal.await_text("PERMIT")
        terminal.type("\x07")  # Ctrl+G
        terminal.await_text("DENY", "edited")
        await_draft(demo_home, "and state.paused")
        terminal.process.kill()
    with in_terminal(PROGRAM) as terminal:
        terminal.await_text("DENY", "edited", "paused")
        terminal.process.terminate()
        terminal.await_text("\x1b[?1049l")  # The terminal gets its own screen back.
        assert terminal.await_exit(30) == 0, terminal.last_words
        assert "error" not in terminal.last_words
    await_shutdown(folder := Folder(demo_home / "sandbox"))
    assert not folder.is_running()


# Textual takes a few turns of the loop to stop. Here the next pane arrives in the first of them.
QUITS_WHILE_LOADING = """
import asyncio
from textual._context import active_app
from ondac_tui.cli.main import main
in_thread = asyncio.to_thread
async def quit_meanwhile(work, *args):
    result = await in_thread(work, *args)
    if args and args[0].id == "audit":
        done = asyncio.get_running_loop().create_future()
        done.get_loop().call_soon(lambda: (done.set_result(None), active_app.get().exit()))
        await done
    return result
asyncio.to_thread = quit_meanwhile
main()
"""


@pytest.mark.usefixtures("demo_home")
def test_quitting_while_the_panes_load_is_no_fault():
    with in_terminal(sys.executable, "-c", QUITS_WHILE_LOADING) as terminal:
        assert terminal.await_exit() == 0, terminal.last_words


HAS_A_BUG = """
from ondac_tui.cli.main import main
from ondac_tui.ui.frame import Frame
from ondac_tui.ui.jobs import flow
async def action_help(self):
    password = "hunter" + str(2)
    int(password)
Frame.action_help = {}
main()
"""


@pytest.mark.parametrize("action", ["action_help", "flow(action_help)"])
def test_a_crash_says_where_shows_no_value_and_keeps_the_edit(demo_home: Path, monkeypatch, action):
    monkeypatch.setenv("VISUAL", """sh -c 'echo "and state.paused" >> "$0"'""")
    with in_terminal(sys.executable, "-c", HAS_A_BUG.format(action)) as terminal:
        terminal.await_text("PERMIT")
        terminal.type("\x07")  # Ctrl+G
        terminal.await_text("DENY", "edited")
        terminal.type("\x1bOP")  # F1
        assert terminal.await_exit() == 1
    assert "a bug of its own: ValueError at <string>:7" in terminal.last_words
    assert "hunter" not in terminal.last_words
    assert "Traceback" not in terminal.last_words
    assert "and state.paused" in next(demo_home.rglob("drafts.json")).read_text()
