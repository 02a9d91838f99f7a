import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from ondac_tui.sandbox.folder import Folder
from ondac_tui.sandbox.session import open_sandbox
from tests.support.chain import Deployed
from tests.support.council import private_context, undone
from tests.support.node import Node, launch

# A developer's own connection and key must never reach a test.
_PERSONAL_VARIABLES = ("ETH_RPC_URL", "ONDAC_CONTEXT", "ONDAC_PRIVATE_KEY")
_RECURSION_LIMIT = sys.getrecursionlimit()


@pytest.fixture(autouse=True)
def _usual_recursion_limit() -> None:
    """A test that imports eth-account by itself raises the limit: see `chain/recursion.py`."""
    sys.setrecursionlimit(_RECURSION_LIMIT)


@pytest.fixture(scope="session", autouse=True)
def _private_environment(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ONDAC_HOME", str(tmp_path_factory.mktemp("home")))
        for name in _PERSONAL_VARIABLES:
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(scope="session")
def node() -> Iterator[Node]:
    """An Anvil that tests share. Use `start_node` to reorganise, stop or otherwise disturb one."""
    shared = launch()
    yield shared
    shared.stop()


@pytest.fixture
def start_node() -> Iterator[Callable[..., Node]]:
    """Starts Anvils with the given flags, and stops them after the test."""
    with ExitStack() as stack:

        def start(*flags: str) -> Node:
            started = launch(*flags)
            stack.callback(started.stop)
            return started

        yield start


@pytest.fixture(scope="module")
def shared() -> Iterator[Deployed]:
    """A 2-of-3 context on a node of its own, for one test file."""
    with private_context() as deployed:
        yield deployed


@pytest.fixture
def team(shared: Deployed) -> Iterator[Deployed]:
    """That context, with the chain put back after the test."""
    with undone(shared) as deployed:
        yield deployed


@pytest.fixture(scope="session")
def seeded_chain(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The demo's saved chain, seeded once a run. Parallel workers meet as two apps would."""
    base = tmp_path_factory.getbasetemp()
    home = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "seeded"
    open_sandbox(home).close()
    return Folder(home / "sandbox").chain


@pytest.fixture
def demo_home(seeded_chain: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """This test's ONDAC_HOME, with the demo already seeded."""
    home = tmp_path / "demo-home"
    (home / "sandbox").mkdir(parents=True)
    shutil.copy(seeded_chain, home / "sandbox")
    monkeypatch.setenv("ONDAC_HOME", str(home))
    return home
