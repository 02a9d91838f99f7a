import secrets
from pathlib import Path

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.sandbox import solidity
from ondac_tui.sandbox.solidity import SOLC_VERSION, compile_files


def write(root: Path, files: dict[str, str]) -> Path:
    """Returns the first file."""
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root / next(iter(files))


def test_a_foundry_project_compiles_as_it_lies(tmp_path: Path) -> None:
    main = """\ufeff
        import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
        import "ondac-tui/contracts/Denial.sol";
        import "math/Twice.sol";
        import '../vendor/arithmetic/Twice.sol';
        import {half} from "halves/Half.sol";
        // import "commented/Out.sol";
        contract Main is Ownable(msg.sender) {
            string constant TEXT = 'import "quoted/Out.sol";';
            function same(uint x) external pure returns (uint) { return half(twice(x)); }
        }"""
    files = {
        "src/Main.sol": main,
        "foundry.toml": '[profile.default]\nremappings = ["math/=vendor/arithmetic/"]',
        "vendor/arithmetic/Twice.sol": "function twice(uint x) pure returns (uint) { return 2 * x; }",
        "lib/halves/src/Half.sol": "function half(uint x) pure returns (uint) { return x / 2; }",
    }
    compiled = compile_files([write(tmp_path, files)], abi_only=True)
    assert list(compiled) == ["Main"]
    assert {"same", "owner"} <= {entry.get("name") for entry in compiled["Main"]["abi"]}


def test_code_does_not_depend_on_the_folder_and_is_compiled_once(tmp_path: Path) -> None:
    files = {"A.sol": f"contract A {{ uint public x = {secrets.randbits(64)}; }}"}
    here, there = write(tmp_path / "here", files), write(tmp_path / "else=where", files)
    said: list[str] = []
    results = [compile_files([path], progress=said.append) for path in (here, there, here)]
    assert results[0] == results[1] == results[2]
    assert len(results[0]["A"]["bytecode"]) > 100
    assert said.count(f"Compiling with solc {SOLC_VERSION}") == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("contract A {\n uint x = y; }", r"(?s)Undeclared identifier.*A\.sol:2"),
        ("pragma solidity 0.7.6; contract A {}", "the project's own compiler"),
        ('import "./Gone.sol";', r'A\.sol imports "\./Gone\.sol", which was not found'),
    ],
)
def test_a_bad_source_is_explained(tmp_path: Path, text: str, message: str) -> None:
    with pytest.raises(OndacError, match=message):
        compile_files([write(tmp_path, {"A.sol": text})])


@pytest.mark.parametrize(("version", "is_used"), [(SOLC_VERSION, True), ("0.8.20", False)])
def test_a_native_solc_is_used_only_at_the_pinned_version(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path, version: str, is_used: bool
) -> None:
    native = write(tmp_path, {"solc": f"#!/bin/sh\necho 'Version: {version}+commit.1234abcd.Linux.g++'\n"})
    native.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert (solidity.solc() == native) is is_used
