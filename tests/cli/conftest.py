from collections.abc import Callable
from pathlib import Path

import pytest

from tests.support.chain import Deployed, deploy_context
from tests.support.commands import Commands
from tests.support.node import Node
from tests.support.workspace import VAULT


@pytest.fixture
def ondac(capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> Commands:
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "home"))
    return Commands(capsys, monkeypatch)


@pytest.fixture
def vault_file(tmp_path: Path) -> Path:
    path = tmp_path / "vault.toml"
    path.write_text(VAULT)
    return path


@pytest.fixture
def use_context(node: Node, monkeypatch: pytest.MonkeyPatch) -> Callable[..., Deployed]:
    """Deploys a context, and names it in the environment."""

    def use(text: str = "", **shape: object) -> Deployed:
        deployed = deploy_context(node.url, **shape)
        if text:
            deployed.apply(text)
        monkeypatch.setenv("ETH_RPC_URL", node.url)
        monkeypatch.setenv("ONDAC_CONTEXT", str(deployed.address))
        return deployed

    return use
