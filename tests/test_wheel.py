"""The main job, done by the wheel alone: installed outside the checkout, and run in another folder."""

import json
import subprocess
import sys
import sysconfig
import tomllib
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest

from tests.support import tools
from tests.support.node import KEYS
from tests.support.terminal import in_terminal

TREASURER_KEY = KEYS[3]
SANDBOX = ("--profile", "sandbox")


def run(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_wheel(folder: Path) -> Path:
    """Returns the new environment's site-packages."""
    # By way of the source archive, so that a file missing from that is noticed too.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder / "dist", tools.ROOT)
    (wheel,) = (folder / "dist").glob("*.whl")
    venv.create(folder, symlinks=True)
    run(sys.executable, "-m", "pip", "--python", folder, "install", "--no-deps", "--no-index", wheel)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
    # This lends our dependencies but not the checkout: a folder added so has its own .pth files ignored.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return site


def files_in(folder: Path) -> set[Path]:
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if "__pycache__" not in path.parts and not path.name.startswith(".")}


@contextmanager
def sandbox_running(program: Path) -> Iterator[dict[str, Any]]:
    with subprocess.Popen([program, "sandbox", "--json"], stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()


def test_the_wheel_does_the_main_job(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    environment = tmp_path / "environment"
    installed = install_wheel(environment) / "ondac_tui"
    program = environment / "bin" / "ondac-tui"
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "home"))

    where = run(environment / "bin" / "python", "-c", "import ondac_tui; print(ondac_tui.__path__[0])")
    assert Path(where.strip()) == installed
    assert files_in(tools.ROOT / "ondac_tui") <= files_in(installed)
    for folder in ("contracts", "themes"):
        assert files_in(tools.ROOT / folder) == files_in(installed / folder)
    assert (installed / "docs" / "language.md").is_file()

    with sandbox_running(program) as sandbox:
        exported = run(program, "export", *SANDBOX)
        vault = tomllib.loads(exported)["targets"]["vault"]["address"]

        def withdraw_seven_ether() -> dict[str, Any]:
            call = (vault, "withdraw(address,uint256)", sandbox["accounts"]["supplier-1"], 7 * 10**18)
            flags = ("--rpc-url", sandbox["rpc_url"], "--private-key", TREASURER_KEY, "--gas-limit", 300_000)
            sent = run(tools.cast(), "send", *call, *flags, "--async").strip()
            return json.loads(run(tools.cast(), "receipt", sent, "--rpc-url", sandbox["rpc_url"], "--json"))

        assert withdraw_seven_ether()["status"] == "0x1"
        Path("context.toml").write_text(exported.replace('"10 ether"', '"6 ether"'))
        outcome = json.loads(run(program, "apply", "context.toml", "--yes", "--cosign", "--json", *SANDBOX))
        assert outcome["status"] == "applied"
        refused = withdraw_seven_ether()
        assert refused["status"] == "0x0"

    denial = json.loads(run(program, "audit", "--denied", "--json", *SANDBOX).splitlines()[-1])
    assert denial["tx"] == refused["transactionHash"]
    assert "args.amount <= $limit" in denial["reason"]
    with in_terminal(program) as terminal:
        terminal.await_text("withdrawals", "admin-1")
        assert terminal.quit() == 0
