import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.sandbox import toolchain
from tests.support.tools import PINS

SMALL_PACKAGE = ("ethr-did-registry", PINS["ethr-did-registry"])


def script(folder: Path, name: str, body: str) -> Path:
    path = folder / name
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def bare_path(monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> Path:
    """A PATH of one empty folder: a machine with neither Node nor Foundry."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))
    return folder


def test_an_installed_anvil_is_preferred(bare_path: Path) -> None:
    (bare_path / "anvil").symlink_to(toolchain.pinned_foundry("anvil"))
    assert toolchain.anvil() == bare_path / "anvil"


def test_an_anvil_too_old_for_our_flags_is_passed_over(bare_path: Path) -> None:
    script(bare_path, "anvil", "echo 'Usage: anvil [--port NUM]'")
    assert toolchain.anvil() == toolchain.pinned_foundry("anvil")


@pytest.mark.usefixtures("bare_path")
def test_without_node_two_callers_fetch_a_package_once(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    monkeypatch.setenv("ONDAC_TOOLS", str(tmp_path / "tools"))
    reports: list[list[str]] = [[], []]
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(lambda said: toolchain.npm_package(*SMALL_PACKAGE, said.append), reports)
    assert first == second
    assert (first / "contracts" / "EthereumDIDRegistry.sol").is_file()
    assert sum(any(line.startswith("Fetching") for line in said) for said in reports) == 1
    assert subprocess.check_output([*toolchain.node_command(), "-p", "6 * 7"]) == b"42\n"


def test_a_failed_fetch_is_explained_without_its_url_and_leaves_nothing(
    bare_path: Path, monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    monkeypatch.setenv("ONDAC_TOOLS", str(tmp_path / "tools"))
    script(bare_path, "node", "exit 1")
    script(bare_path, "npm", "echo 'npm error code E401 at https://me:token@example.invalid/'; exit 1")
    with pytest.raises(OndacError, match=r"could not fetch .* \(E401\)") as caught:
        toolchain.npm_package(*SMALL_PACKAGE)
    assert "token" not in str(caught.value)
    assert not any(path.is_dir() for path in (tmp_path / "tools").iterdir())
