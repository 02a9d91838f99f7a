"""How quick the app is: its first paint, a warm start, a keystroke, and a large context on screen."""

from __future__ import annotations

import fcntl
import os
import pty
import resource
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median, quantiles

from ondac_tui.model import edits
from ondac_tui.model.context import Context, Policy
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from ondac_tui.sandbox.session import open_sandbox
from ondac_tui.storage import home
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions

STARTS = 7
APP = "import sys; from ondac_tui.cli.main import main; sys.argv[1:] = []; main()"
HELLO = """
from textual.app import App
from textual.widgets import Static
class Hello(App):
    def compose(self):
        yield Static("Hello")
Hello().run()
"""
TWENTY_CLAUSES = "\nand ".join(
    ['subject.role != ""', 'subject.role == "treasurer"', "$kyc.isVerified(subject)"]
    + [f'(subject.role != "role-{n}" or state.paused)' for n in range(6)]
    + [f"args.amount + {n} <= $limit" for n in range(11)]
)


class Terminal:
    """A program on a 120x40 pseudo-terminal."""

    def __init__(self, program: str) -> None:
        self._master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 120, 0, 0))
        environment = os.environ | {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
        self.mark = time.perf_counter()
        self.process = subprocess.Popen(
            [sys.executable, "-c", program], stdin=slave, stdout=slave, stderr=slave, env=environment
        )
        os.close(slave)

    def until(self, text: str) -> float:
        """Seconds from the start, or from the last key, until `text` is written."""
        seen = b""
        while text.encode() not in seen:
            if not select.select([self._master], [], [], 60)[0]:
                raise TimeoutError(f"Never saw {text!r}.")
            seen += os.read(self._master, 1 << 16)
        return time.perf_counter() - self.mark

    def rest(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while select.select([self._master], [], [], max(0, end - time.perf_counter()))[0]:
            os.read(self._master, 1 << 16)

    def press(self, keys: str) -> None:
        self.mark = time.perf_counter()
        os.write(self._master, keys.encode())

    def close(self) -> None:
        self.process.terminate()
        while self.process.poll() is None:
            try:
                self.rest(0.05)
            except OSError:
                self.process.wait()
        os.close(self._master)


@contextmanager
def terminal(program: str) -> Iterator[Terminal]:
    opened = Terminal(program)
    try:
        yield opened
    finally:
        opened.close()


def spread(seconds: list[float]) -> str:
    slow = quantiles(seconds, n=20)[-1]
    return f"median {1000 * median(seconds):.1f} ms, 95th percentile {1000 * slow:.1f} ms"


def starts() -> None:
    hello, painted, loaded = [], [], []
    for _ in range(STARTS):
        with terminal(HELLO) as screen:
            hello.append(screen.until("Hello"))
        with terminal(APP) as screen:
            painted.append(screen.until("OnDAC "))
            loaded.append(screen.until("PERMIT"))
    ratio = median(painted) / median(hello)
    print(f"first paint: {median(painted):.2f} s, {ratio:.2f} times a hello-world's {median(hello):.2f} s")
    print(f"warm start to a verdict on screen: {median(loaded):.2f} s")


def stage(edit) -> None:
    with open_workspace(ConnectOptions(sandbox=True)) as workspace:
        workspace.staging.stage(edit)
        workspace.drafts.set("opened", "withdrawals")


def keystrokes() -> None:
    """Each key makes a rule that was never seen before, and is timed until its value is in the preview."""
    stage(lambda context: edits.set_rule(context, "withdrawals", TWENTY_CLAUSES))
    with terminal(APP) as screen:
        screen.until("PERMIT")
        screen.rest(3)
        screen.press("\t\x05\x1b[D")
        screen.rest(1)
        seconds = []
        for word in range(12):
            typed = ""
            for character in f"{word:02}-abcdefghijk":
                typed += character
                screen.press(character)
                seconds.append(screen.until(f'"treasurer" != "{typed}"'))
                screen.rest(0.12)
            screen.press("\x7f" * len(typed))
            screen.rest(2)
    print(f"keystroke to preview, 20 clauses: {spread(seconds)}")


def enlarge(context: Context) -> Context:
    for number in range(500):
        rule = f'subject.role == "role-{number}" and args.amount <= {number + 1} ether'
        context = edits.set_policy(context, f"policy-{number:03}", Policy(rule, f"About number {number}."))
    roles = {Address(0x10000 + number): {"role": f"role-{number % 500}"} for number in range(10_000)}
    return edits.set_values(context, Scope.SUBJECT, roles)


def large_context() -> None:
    stage(enlarge)
    with terminal(APP) as screen:
        screen.until("Parameters")
        screen.rest(5)
        screen.press("/policy-\rg")
        screen.rest(2)
        moves = []
        for number in range(1, 101):
            screen.press("j")
            moves.append(screen.until(f"About number {number}."))
            screen.rest(0.05)
        screen.press("\x10")
        palette = screen.until("Run or jump to")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (
        1 << (20 if sys.platform == "darwin" else 10)
    )
    print(f"500 policies and 10,000 subjects, staged: next policy {spread(moves)}")
    print(f"  palette opens in {1000 * palette:.0f} ms; peak memory {peak:.0f} MB")


if __name__ == "__main__":
    parts = {"starts": starts, "keystrokes": keystrokes, "large": large_context}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ONDAC_HOME"] = folder
        # An installed package starts from byte code.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = f"{folder}/byte-code"
        open_sandbox(home()).close()
        with terminal(APP) as first:
            first.until("PERMIT")
            first.rest(5)
        for name in sys.argv[1:] or parts:
            parts[name]()
