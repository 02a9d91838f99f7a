"""Compile Solidity through py-solc-x with the pinned compiler: a native one if it is there, else npm's."""

import contextlib
import hashlib
import json
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import solcx
from solcx.exceptions import SolcError

from ondac_tui import storage
from ondac_tui.errors import OndacError
from ondac_tui.locks import held
from ondac_tui.sandbox.imports import gather
from ondac_tui.sandbox.toolchain import Progress, node_command, npm_package, silent, tools_folder

SOLC_VERSION = "0.8.39"

# The settings of our own contracts. After changing them, run `make artifacts`.
SETTINGS: Mapping[str, Any] = {
    "optimizer": {"enabled": True, "runs": 1_000_000},
    "viaIR": True,
    "evmVersion": "cancun",
    "metadata": {"bytecodeHash": "none", "appendCBOR": False},
}

_CACHE_FORMAT = 1
_ERRORS_SHOWN = 5

# A contract's name, and its `abi` and 0x-prefixed `bytecode` ("0x" if it is abstract or an interface).
Compiled = dict[str, dict[str, Any]]


def compile_files(
    paths: Iterable[Path | str],
    *,
    settings: Mapping[str, Any] | None = None,
    abi_only: bool = False,
    progress: Progress = silent,
) -> Compiled:
    """The contracts that these files define. `settings` replaces the top-level keys of `SETTINGS` it has.

    `abi_only` generates no code, so it also reads contracts that need other settings to compile.
    """
    sources = gather(map(Path, paths), progress)
    outputs = ["abi"] if abi_only else ["abi", "evm.bytecode.object"]
    job = {
        "language": "Solidity",
        "sources": {unit: {"content": text} for unit, text in sorted(sources.texts.items())},
        "settings": {
            **SETTINGS,
            **(settings or {}),
            "remappings": sorted(sources.remappings),
            "outputSelection": {unit: {"*": outputs} for unit in sources.roots},
        },
    }
    digest = hashlib.sha256(json.dumps([SOLC_VERSION, job], sort_keys=True).encode()).hexdigest()
    cache = storage.make_folder(tools_folder() / f"compiled-{_CACHE_FORMAT}") / f"{digest}.json"
    with held(cache.with_suffix(".lock"), progress, "Waiting for the compiler"):
        with contextlib.suppress(OSError, ValueError):
            cached: Compiled = json.loads(cache.read_bytes())
            return cached
        compiled = _compile(job, progress)
        storage.write_atomically(cache, json.dumps(compiled))
        return compiled


def solc(progress: Progress = silent) -> Path:
    """A program that behaves as the pinned native solc does."""
    return _native_solc() or _npm_solc(progress)


def _compile(job: dict[str, Any], progress: Progress) -> Compiled:
    compiler = solc(progress)
    progress(f"Compiling with solc {SOLC_VERSION}")
    try:
        output = solcx.compile_standard(job, solc_binary=compiler)
    except SolcError as error:
        raise _compiler_failure(error) from error
    compiled: Compiled = {}
    for unit, contracts in sorted(output.get("contracts", {}).items()):
        for name, contract in contracts.items():
            if name in compiled:
                raise OndacError(f"{unit} defines a second contract named {name}.", "Compile it by itself.")
            code = contract.get("evm", {}).get("bytecode", {}).get("object", "")
            compiled[name] = {"abi": contract["abi"], "bytecode": f"0x{code}"}
    return compiled


def _compiler_failure(error: SolcError) -> OndacError:
    reports: Any = error.error_dict or []
    errors = [report for report in reports if report["severity"] == "error"]
    if not errors:
        return OndacError(f"solc {SOLC_VERSION} failed: {(error.stderr_data or error.message).strip()[:500]}")
    text = "\n".join(report["formattedMessage"].rstrip() for report in errors[:_ERRORS_SHOWN])
    remedy = "Use the artifact that the project's own compiler made." if "compiler version" in text else ""
    return OndacError(f"The source does not compile with solc {SOLC_VERSION}:\n{text}\n", remedy)


def _native_solc() -> Path | None:
    # On the PATH, or where py-solc-x and Foundry keep theirs.
    candidates = [
        shutil.which("solc"),
        Path.home() / ".solcx" / f"solc-v{SOLC_VERSION}",
        Path.home() / ".svm" / SOLC_VERSION / f"solc-{SOLC_VERSION}",
    ]
    for candidate in filter(None, candidates):
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            reply = subprocess.run([candidate, "--version"], capture_output=True, timeout=10, check=True)
            if f"Version: {SOLC_VERSION}+".encode() in reply.stdout:
                return Path(candidate)
    return None


def _npm_solc(progress: Progress) -> Path:
    package = npm_package("solc", SOLC_VERSION, progress)
    command = [*node_command(), str(Path(__file__).with_name("solc.js")), str(package)]
    if sys.platform == "win32":
        suffix, script = ".cmd", f"@{subprocess.list2cmdline(command)} %*\r\n"
    else:
        suffix, script = "", f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n'
    # Named by its content, because installations that share the tools folder need different ones.
    launcher = package.parents[1] / f"solc-{hashlib.sha256(script.encode()).hexdigest()[:12]}{suffix}"
    if not launcher.is_file():
        storage.write_atomically(launcher, script)
    launcher.chmod(0o755)
    return launcher
