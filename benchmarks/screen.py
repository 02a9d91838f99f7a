"""How quick the app is, on a 120x40 pseudo-terminal.

PYTHONPATH=. python benchmarks/screen.py [starts] [keystrokes] [large] [latency]
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from random import Random
from statistics import median, quantiles

from benchmarks.terminal import BACKSPACE, DOWN, END, LEFT, UP, Terminal, pasted
from ondac_tui.model import edits
from ondac_tui.model.context import Binding, Context, Pattern, Policy, Target
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from ondac_tui.sandbox.session import open_sandbox
from ondac_tui.storage import home
from ondac_tui.ui.access.background import TYPING_PAUSE_SECONDS
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
from tests.support.node import launch
from tests.support.proxy import Proxy
from tests.support.workspace import VAULT, apply_edit, new_workspace

STARTS = 5
ROUNDS = 12
TARGETS, POLICIES, SUBJECTS = 10, 500, 10_000
# The gaps between keys are log-normal: nine in ten lie between 60 and 460 ms.
MEDIAN_GAP_SECONDS, GAP_SIGMA = 0.17, 0.6
TYPIST = Random(0)
APP = "from ondac_tui.cli.main import main; main()"
SANDBOX = ("--profile", "sandbox")
HELLO = """
from textual.app import App
from textual.widgets import Static
class Hello(App):
    def compose(self):
        yield Static("Hello")
Hello().run()
"""
# Importing is left out here, and is part of the figures from launch.
LOAD = """
import sys, time, web3
import ondac_tui.workspace.connection, ondac_tui.workspace.workspace
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
started = time.perf_counter()
with open_workspace(ConnectOptions(*sys.argv[1:])):
    print(time.perf_counter() - started)
"""
# The chain's own verdict is the last thing that a start waits for.
LOADED = "on chain now: ✓"
TWENTY_CLAUSES = "\nand ".join(
    ['subject.role != ""', 'subject.role == "treasurer"', "$kyc.isVerified(subject)"]
    + [f'(subject.role != "role-{n}" or state.paused)' for n in range(6)]
    + [f"args.amount + {n} <= $limit" for n in range(11)]
)


def spread(seconds: list[float]) -> str:
    slow = quantiles(seconds, n=20, method="inclusive")[-1]
    return (
        f"median {1000 * median(seconds):.1f} ms, 95th percentile {1000 * slow:.1f} ms, "
        f"worst {1000 * max(seconds):.0f} ms of {len(seconds)}"
    )


def timed(screen: Terminal, steps: Iterable[tuple[str, str]], gap: float | None = None) -> list[float]:
    """Each step is a key, and the text that shows that it was answered."""
    seconds = []
    for key, answer in steps:
        screen.press(key)
        seconds.append(screen.until(answer))
        screen.rest(gap or MEDIAN_GAP_SECONDS * TYPIST.lognormvariate(0, GAP_SIGMA))
    return seconds


@contextmanager
def empty_home() -> Iterator[None]:
    before = os.environ["ONDAC_HOME"]
    with tempfile.TemporaryDirectory() as os.environ["ONDAC_HOME"]:
        yield
    os.environ["ONDAC_HOME"] = before


@contextmanager
def noting_stolen_time() -> Iterator[None]:
    """On a virtual machine the host's other guests decide the slowest keys."""

    def ticks() -> list[int]:
        return [int(each) for each in Path("/proc/stat").read_text().split()[1:9]]

    before = ticks() if sys.platform == "linux" else None
    yield
    if before:
        user, nice, system, *_, stolen = (now - then for now, then in zip(ticks(), before, strict=True))
        print(f"the host took {stolen / (user + nice + system + stolen):.0%} of the processor time asked for")


def start_on(url: str, context: object) -> Terminal:
    return Terminal(APP, "--rpc-url", url, "--context", str(context))


def starts() -> None:
    hello, painted, loaded = [], [], []
    for _ in range(STARTS):
        with Terminal(HELLO) as screen:
            hello.append(screen.until("Hello"))
        with Terminal(APP, *SANDBOX) as screen:
            painted.append(screen.until("OnDAC "))
            loaded.append(screen.until(LOADED))
    ratio = median(painted) / median(hello)
    print(f"first paint: {median(painted):.2f} s, {ratio:.2f} times a hello-world's {median(hello):.2f} s")
    print(f"warm start, with the sandbox's node, to the chain's verdict on screen: {median(loaded):.2f} s")


def letters(screen: Terminal, number: int, gap: float | None = None) -> list[float]:
    """Into the first clause's string, so that every other clause moves."""
    word = f"{number:02}-abcdefghijk"
    answers = (f'"treasurer" != "{word[: end + 1]}"' for end in range(len(word)))
    seconds = timed(screen, zip(word, answers, strict=True), gap)
    screen.press(BACKSPACE * len(word))
    return seconds


def deletions(screen: Terminal, number: int) -> list[float]:
    """Out of the second clause's string, so that the request is denied."""
    word = f"{number:02}+abcdefgh"
    screen.press(DOWN + END + LEFT + pasted(word))
    screen.rest(0.3)
    answers = (f'"treasurer" == "treasurer{word[:end]}"' for end in range(len(word) - 1, 1, -1))
    seconds = timed(screen, ((BACKSPACE, answer) for answer in answers))
    screen.press(BACKSPACE * 2 + UP + END + LEFT)
    return seconds


def new_clause(screen: Terminal, number: int) -> list[float]:
    """Most of these keys leave a fault. The editor's line, the fault and the preview come in one write."""
    screen.press(DOWN * 25 + END + pasted(f"\n# {number}\n"))
    screen.rest(0.3)
    clause = "and args.amount > 5 ether"
    seconds = timed(screen, ((key, clause[: end + 1]) for end, key in enumerate(clause)))
    screen.press(BACKSPACE * len(f"\n# {number}\n{clause}") + UP * 30 + END + LEFT)
    return seconds


def keystrokes() -> None:
    """Each key makes a rule that was never seen before."""
    with open_workspace(ConnectOptions(sandbox=True)) as workspace:
        workspace.staging.stage(lambda context: edits.set_rule(context, "withdrawals", TWENTY_CLAUSES))
    seconds: dict[str, list[float]] = {}
    at_the_worst: list[float] = []
    with Terminal(APP, *SANDBOX) as screen, noting_stolen_time():
        screen.until(LOADED)
        screen.rest(3)
        screen.press("\t" + END + LEFT)
        screen.rest(1)
        for number in range(ROUNDS):
            for typing in (letters, deletions, new_clause):
                seconds.setdefault(typing.__name__, []).extend(typing(screen, number))
                screen.rest(TYPIST.uniform(0.4, 1))
        for number in range(3):
            at_the_worst += letters(screen, ROUNDS + number, TYPING_PAUSE_SECONDS + 0.01 + 0.015 * number)
            screen.rest(TYPING_PAUSE_SECONDS)
    print(f"keystroke to preview, 20 clauses: {spread([*chain(*seconds.values())])}")
    for name, some in seconds.items():
        print(f"  {name.replace('_', ' ')}: {spread(some)}")
    print(f"  apart from those, letters timed to arrive while the solver runs: {spread(at_the_worst)}")


def enlarge(context: Context) -> Context:
    for number in range(TARGETS):
        context = edits.set_target(
            context, f"app-{number}", Target(Address(0x100 + number), Pattern.INJECTION)
        )
    for number in range(POLICIES):
        name, function = f"policy-{number:03}", parse_function(f"pay{number}(address to, uint256 amount)")
        rule = f'subject.role == "role-{number}" and args.amount <= {number + 1} ether'
        context = edits.set_policy(context, name, Policy(rule, f"About number {number}."))
        context = edits.set_binding(context, Binding(f"app-{number % TARGETS}", function, name))
    roles = {Address(0x10000 + number): {"role": f"role-{number % POLICIES}"} for number in range(SUBJECTS)}
    return edits.set_values(context, Scope.SUBJECT, roles)


def browse(screen: Terminal) -> None:
    screen.rest(3)
    moves = timed(screen, (("j", f"About number {number}.") for number in range(1, 81)), 0.05)
    print(f"  next policy, to its preview: {spread(moves)}")
    screen.press("/")
    screen.rest(0.3)
    typed = timed(screen, ((key, f"/ {'policy-49'[: end + 1]} ") for end, key in enumerate("policy-49")))
    print(f"  a key in the filter of policies: {spread(typed)}")
    screen.press("\r3")
    print(f"  Attributes opens in {1000 * screen.until('role-0'):.0f} ms")
    screen.rest(1)
    print(f"  a page down the subjects: {spread(timed(screen, [(chr(27) + '[6~', 'role-')] * 40, 0.05))}")
    screen.press("/")
    screen.rest(0.3)
    typed = timed(screen, ((key, f"/ {'role-49'[: end + 1]} ") for end, key in enumerate("role-49")))
    print(f"  a key in the filter of subjects: {spread(typed)}")
    screen.press("9")
    print(f"  its last key, to the rows that match: {1000 * screen.until(' 20 matches'):.0f} ms")
    screen.press("\r\x10")
    print(f"  the palette opens in {1000 * screen.until('Run or jump to'):.0f} ms")
    print(f"  peak memory: {screen.peak_megabytes():.0f} MB")


def large() -> None:
    node = launch()
    try:
        with new_workspace(node, VAULT) as workspace:
            apply_edit(workspace, enlarge)
            live, context = workspace.snapshot.live, str(workspace.address)
        print(f"{len(live.policies):,} bound policies and {len(live.subjects):,} subjects on chain")
        command, loads = [sys.executable, "-c", LOAD, node.url, context], []
        for _ in range(STARTS):
            with empty_home():
                loads.append([float(subprocess.check_output(command)) for _ in range(2)])
        cold, cached = map(median, zip(*loads, strict=True))
        print(f"  once imported, the context loads in {cold:.2f} s cold, {cached:.2f} s from its cache")
        with empty_home():
            with start_on(node.url, context) as screen:
                cold, peak = screen.until(LOADED), screen.peak_megabytes()
            with start_on(node.url, context) as screen:
                cached = screen.until(LOADED)
                print(
                    f"  from launch to a verdict: {cold:.2f} s cold in {peak:.0f} MB, {cached:.2f} s cached"
                )
                browse(screen)
    finally:
        node.stop()


def latency() -> None:
    """With nothing cached."""
    sandbox, seconds = open_sandbox(home()), {}
    try:
        for delay in (0, 0.1):
            with Proxy(sandbox.rpc_url) as proxy, empty_home():
                proxy.latency = delay
                with start_on(proxy.url, sandbox.context) as screen:
                    seconds[delay], trips = screen.until(LOADED), proxy.round_trips
    finally:
        sandbox.close()
    print(
        f"the demo at 100 ms of latency: {seconds[0.1]:.2f} s in {trips} round trips, "
        f"{seconds[0.1] - seconds[0]:.2f} s more than with none"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (starts, latency, keystrokes, large)}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ONDAC_HOME"] = folder
        # An installed package starts from byte code.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = f"{folder}/byte-code"
        open_sandbox(home()).close()
        with Terminal(APP, *SANDBOX) as first:
            first.until(LOADED)
            first.rest(4)
        for name in sys.argv[1:] or parts:
            parts[name]()
