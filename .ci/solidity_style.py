"""Check the format of all Solidity with forge fmt, and lint what we ship with solhint."""

import argparse
import subprocess
import sys
from pathlib import Path

from ondac_tui.errors import OndacError
from ondac_tui.sandbox.toolchain import node_command
from tests.support import tools

SETTINGS = tools.ROOT / ".ci"
SHIPPED = ("contracts", "examples")
FORMATTED = (*SHIPPED, "benchmarks", "tests")


def sources(folders: tuple[str, ...]) -> list[Path]:
    return sorted(path for folder in folders for path in (tools.ROOT / folder).rglob("*.sol"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--format", action="store_true", help="rewrite the files instead")
    forge = [tools.forge(), "fmt", "--root", SETTINGS, *sources(FORMATTED)]
    if parser.parse_args().format:
        return subprocess.call(forge)
    solhint = [
        *node_command(),
        tools.package("solhint") / "solhint.js",
        "--config",
        SETTINGS / "solhint.json",
    ]
    # --disc: do not ask the network for a newer solhint.
    solhint += ["--disc", "--noPoster", "--max-warnings", "0"]
    solhint += [path.relative_to(tools.ROOT) for path in sources(SHIPPED)]
    failures = [subprocess.call([*forge, "--check"]), subprocess.call(solhint, cwd=tools.ROOT)]
    return int(any(failures))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OndacError as error:
        sys.exit(str(error))
