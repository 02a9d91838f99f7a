"""Rebuild ondac_tui/artifacts/ from contracts/. With --check, fail if the committed files differ."""

import argparse
import json
import sys

from ondac_tui import storage
from ondac_tui.errors import OndacError
from ondac_tui.sandbox.solidity import Compiled, compile_files
from tests.support import tools

ARTIFACTS = tools.ROOT / "ondac_tui" / "artifacts"
CONTRACTS = tools.ROOT / "contracts"
REGISTRY = "EthereumDIDRegistry"


def build() -> Compiled:
    demo = set((CONTRACTS / "demo").rglob("*.sol"))
    compiled: Compiled = {}
    # Apart, so that an edit to the demo cannot move a byte of the real contracts.
    for files in filter(None, [set(CONTRACTS.rglob("*.sol")) - demo, demo]):
        compiled |= compile_files(files, progress=tools.report)
    published = tools.package("ethr-did-registry") / f"artifacts/contracts/{REGISTRY}.sol/{REGISTRY}.json"
    compiled[REGISTRY] = json.loads(published.read_bytes())
    return {name: contract for name, contract in compiled.items() if is_deployable(contract["bytecode"])}


def is_deployable(bytecode: str) -> bool:
    # A library of internal functions compiles to a stub of under a hundred bytes.
    return len(bytecode) // 2 > 100


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    wanted = {
        f"{name}.json": json.dumps({key: contract[key] for key in ("abi", "bytecode")}, indent=1) + "\n"
        for name, contract in build().items()
    }
    present = {path.name: path.read_text() for path in ARTIFACTS.glob("*.json")}
    stale = sorted(name for name in wanted | present if wanted.get(name) != present.get(name))
    if check and stale:
        print(f"Out of date: {', '.join(stale)}. Run `make artifacts`.", file=sys.stderr)
        return 1
    for name in stale:
        if name in wanted:
            storage.write_atomically(ARTIFACTS / name, wanted[name])
        else:
            (ARTIFACTS / name).unlink()
    print(f"{len(wanted)} artifacts; changed: {', '.join(stale) or 'none'}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OndacError as error:
        sys.exit(str(error))
