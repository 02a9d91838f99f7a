import sys
from pathlib import Path

from ondac_tui.sandbox.folder import Folder
from ondac_tui.sandbox.lease import await_shutdown
from tests.support.terminal import in_terminal


def test_closing_the_terminal_ends_the_app_and_its_node(demo_home: Path) -> None:
    folder = Folder(demo_home / "sandbox")
    with in_terminal(Path(sys.executable).with_name("ondac-tui")) as terminal:
        terminal.await_text("withdrawals")
        assert folder.is_running()
        terminal.close()
        terminal.process.wait(30)
        await_shutdown(folder)
        assert not folder.is_running()
