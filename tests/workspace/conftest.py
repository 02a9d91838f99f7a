from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.workspace import Workspace
from tests.support.node import Node
from tests.support.workspace import VAULT, new_workspace, options_for


@pytest.fixture
def home(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def vault(node: Node, home: Path) -> Iterator[Workspace]:
    """Accounts 0 and 1 administer it, and either is enough."""
    with new_workspace(node, VAULT, admins=2) as workspace:
        yield workspace


@pytest.fixture
def colleague(tmp_path: Path) -> Iterator[Callable[..., Workspace]]:
    """Opens a workspace's context as another administrator, on another machine."""
    with ExitStack() as stack:

        def open_elsewhere(workspace: Workspace, account: int = 1) -> Workspace:
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("ONDAC_HOME", str(tmp_path / f"colleague-{account}"))
                options = options_for(workspace.profile().rpc_url, workspace.address, account)
                return stack.enter_context(open_workspace(options))

        yield open_elsewhere
