"""The app as a process on a terminal."""

import sys
import time
from pathlib import Path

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
        assert terminal.process.wait(30) == 0
    await_shutdown(folder := Folder(demo_home / "sandbox"))
    assert not folder.is_running()
