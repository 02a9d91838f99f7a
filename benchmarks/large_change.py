"""Apply 1,000 subjects and 1,000 resources of 10 attributes each, with a `kill -9` half-way.

    PYTHONPATH=. python benchmarks/large_change.py [--entities N]

The same command must finish the change, and `plan` from an empty ONDAC_HOME must then find nothing to do.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import tomli_w

from tests.support.node import KEYS, launch

COMMAND = (sys.executable, "-m", "ondac_tui")
TYPES = {
    f"{kind}{n}": kind for kind, count in (("string", 5), ("uint", 3), ("address", 2)) for n in range(count)
}


def address(number: int) -> str:
    return f"0x{0x10000 + number:040x}"


def context_file(entities: int) -> str:
    def values(number: int) -> dict[str, object]:
        by_type = {"string": f"value-{number}", "uint": number + 1, "address": address(number)}
        return {name: by_type[kind] for name, kind in TYPES.items()}

    return tomli_w.dumps(
        {
            "format": 1,
            "attributes": {"subject": TYPES, "resource": TYPES},
            "subjects": {address(n): values(n) for n in range(entities)},
            "resources": {f"record-{n}": values(n) for n in range(entities)},
            "policies": {"own": {"rule": "resource.address0 == subject"}},
            "targets": {"app": {"address": address(-1), "pattern": "injection"}},
            "bindings": [
                {"target": "app", "function": "read(string id)", "policy": "own", "resource": "args.id"}
            ],
        }
    )


def ondac(*words: str) -> Any:
    done = subprocess.run([*COMMAND, *words, "--json"], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def apply_and_kill(file: str) -> str:
    """Returns where the progress bar stood."""
    command = [*COMMAND, "apply", file, "--yes", "--json"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        for line in process.stderr:
            if (bar := re.search(r"\] (\d+)/(\d+) ", line)) and 2 * int(bar[1]) >= int(bar[2]):
                process.kill()
                return f"step {bar[1]} of {bar[2]}"
    sys.exit("The change ended before it could be interrupted.")


def measure(folder: Path, entities: int) -> bool:
    file = folder / "context.toml"
    file.write_text(context_file(entities))
    os.environ["ONDAC_HOME"] = str(folder / "home")
    os.environ["ONDAC_CONTEXT"] = ondac("deploy")["context"]

    started = time.perf_counter()
    place = apply_and_kill(str(file))
    killed = time.perf_counter()
    print(f"{2 * entities * len(TYPES):,} values; killed at {place} after {killed - started:.1f} s")
    outcome = ondac("apply", str(file), "--yes")
    finished = time.perf_counter()
    print(f"The same command, in {finished - killed:.1f} s: {outcome['summary']}")

    os.environ["ONDAC_HOME"] = str(folder / "empty")
    left = len(ondac("plan", str(file))["changes"])
    print(f"`plan` from an empty ONDAC_HOME, in {time.perf_counter() - finished:.1f} s: {left} changes")
    return outcome["status"] == "applied" and not left


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--entities", type=int, default=1_000, help="how many subjects, and how many resources"
    )
    entities = parser.parse_args().entities
    node = launch()
    try:
        os.environ.update(ETH_RPC_URL=node.url, ONDAC_PRIVATE_KEY=KEYS[0])
        with tempfile.TemporaryDirectory() as folder:
            return 0 if measure(Path(folder), entities) else 1
    finally:
        node.stop()


if __name__ == "__main__":
    sys.exit(main())
