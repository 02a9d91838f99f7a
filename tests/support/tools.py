"""The development tools: pinned in .ci/tools.json, and fetched into .tools/ on first use."""

import json
import os
import sys
from pathlib import Path

from ondac_tui.sandbox import toolchain

ROOT = Path(__file__).resolve().parents[2]
PINS: dict[str, str] = json.loads((ROOT / ".ci" / "tools.json").read_text())

# Tests give the app an empty home; this keeps each of them from fetching Anvil again.
os.environ.setdefault("ONDAC_TOOLS", str(ROOT / ".tools"))


def report(message: str) -> None:
    print(message, file=sys.stderr)


def package(name: str) -> Path:
    """A package's folder. Its dependencies are in the same node_modules."""
    return toolchain.npm_package(name, PINS[name], report)


def forge() -> Path:
    return toolchain.pinned_foundry("forge", report)


def cast() -> Path:
    return toolchain.pinned_foundry("cast", report)
