from pathlib import Path

import pytest

from ondac_tui.chain.abi import Contract
from ondac_tui.sandbox.solidity import compile_files
from tests.support.commands import Commands


@pytest.fixture(scope="session")
def targets() -> dict[str, Contract]:
    quickly = {"viaIR": False, "optimizer": {"enabled": False}}
    compiled = compile_files([Path(__file__).with_name("Targets.sol")], settings=quickly)
    return {name: Contract(each["abi"], each["bytecode"]) for name, each in compiled.items()}


@pytest.fixture
def ondac(capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> Commands:
    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "home"))
    return Commands(capsys, monkeypatch)
