"""How `check` treats input past each of the language's limits, and how its time grows below them.

    python benchmarks/limits.py

Each refusal is a whole run of the command, under a cap on its address space. Fails if one takes a second,
or does not name its limit, or if four times the input takes more than eight times as long.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

MEMORY_CAP = 256 * 1024 * 1024
TARGET_SECONDS = 1.0
WORST_GROWTH = 8
DECLARED = 'format = 1\n[attributes.state]\nn = "uint"\ns = "string"\nall = "set<uint>"\n'


def with_rule(rule: str) -> str:
    return f"{DECLARED}[policies.p]\nrule = '{rule}'\n"


def numbers(count: int) -> str:
    return ",".join(map(str, range(count)))


@dataclass(frozen=True)
class Limit:
    name: str
    # What the refusal must say.
    words: str
    file_of: Callable[[int], str]
    # The largest size that is allowed, and one far past it.
    most: int
    far: int


LIMITS = (
    Limit(
        "rule text, bytes",
        "16 KiB",
        lambda size: with_rule(("state.n != 1 or " * ((size - 4) // 16) + "true").ljust(size)),
        16_384,
        1_000_000,
    ),
    Limit("brackets, depth", "64", lambda size: with_rule(f"{'(' * size}true{')' * size}"), 64, 8_000),
    Limit("`not`, depth", "64", lambda size: with_rule(f"{'!' * size}true"), 64, 16_000),
    Limit(
        "string in a rule, bytes",
        "1 KiB",
        lambda size: with_rule(f'state.s == "{"x" * size}"'),
        1_024,
        16_000,
    ),
    Limit(
        "stored string, bytes",
        "1 KiB",
        lambda size: f"{DECLARED}[state]\ns = '{'x' * size}'\n",
        1_024,
        1_000_000,
    ),
    Limit(
        "set literal, elements", "256", lambda size: with_rule(f"state.n in {{{numbers(size)}}}"), 256, 3_000
    ),
    Limit(
        "enumerated set, elements",
        "256",
        lambda size: with_rule("subset(state.all, {1})") + f"[state]\nall = [{numbers(size)}]\n",
        256,
        10_000,
    ),
)


def _cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))


def _child_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def refusal(text: str) -> tuple[str, float]:
    """The first error that `check` gives under the memory cap, and the seconds that the command took."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "context.toml")
        path.write_text(text)
        command = [sys.executable, "-m", "ondac_tui", "check", "--json", str(path)]
        started = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, preexec_fn=_cap_memory, check=False)
        seconds = time.perf_counter() - started
    errors = json.loads(done.stdout)["errors"] if done.returncode == 1 and not done.stderr else []
    return (errors[0]["message"] if errors else ""), seconds


def reading_seconds(text: str) -> float:
    """To read and validate a file, with nothing cached and the parser already built."""
    program = (
        "import sys, time; from ondac_tui.model.file_reader import parse_context as read;"
        f"read({with_rule('true')!r}); text = sys.stdin.read(); started = time.process_time();"
        "read(text).require('The file'); print(time.process_time() - started)"
    )
    runs = (subprocess.check_output([sys.executable, "-c", program], input=text, text=True) for _ in range(3))
    return min(map(float, runs))


def main() -> int:
    faults = 0
    print(f"Past the limit, with {MEMORY_CAP >> 20} MiB of address space")
    for limit in LIMITS:
        for size in (limit.most + 1, limit.far):
            before = _child_cpu_seconds()
            message, seconds = refusal(limit.file_of(size))
            took = f"{seconds:5.2f} s ({_child_cpu_seconds() - before:.2f} s of CPU)"
            faults += limit.words not in message or seconds >= TARGET_SECONDS
            print(f"  {limit.name:26}{size:>10,} {took}  {message[:70] or 'NOT REFUSED'}")
    print("Reading and validating at a quarter, a half and the whole of the limit")
    for limit in LIMITS:
        times = [reading_seconds(limit.file_of(limit.most // share)) for share in (4, 2, 1)]
        faults += times[-1] > WORST_GROWTH * times[0]
        print(f"  {limit.name:26}" + "".join(f"{each * 1000:8.1f} ms" for each in times))
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
