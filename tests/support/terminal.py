"""The real program on a pseudo-terminal, for what Pilot cannot show: starting and ending as a process."""

import os
import pty
import select
import subprocess
import termios
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_PATIENCE_SECONDS = 120


class Terminal:
    def __init__(self, *command: str | Path) -> None:
        ours, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (40, 120))
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
        self._theirs = theirs
        self._line = os.fdopen(ours, "r+b", buffering=0)
        self._drawn = b""

    def await_text(self, *texts: str) -> None:
        self._read_until(lambda: all(text.encode() in self._drawn for text in texts))

    def type(self, keys: str) -> None:
        self._line.write(keys.encode())

    def quit(self) -> int:
        self._line.write(b"\x11")  # Ctrl+Q
        return self.await_exit()

    def await_exit(self, seconds: float = _PATIENCE_SECONDS) -> int:
        self._read_until(lambda: self.process.poll() is not None and not self._has_output(0), seconds)
        return self.process.returncode

    @property
    def last_words(self) -> str:
        """What was written once the terminal had its own screen back."""
        _, left, after = self._drawn.decode(errors="replace").rpartition("\x1b[?1049l")
        assert left, after
        return after

    def close(self) -> None:
        """The terminal goes away. No SIGHUP is sent, as when the session's leader does not pass it on."""
        if not self._line.closed:
            self._line.close()
            os.close(self._theirs)

    def _read_until(self, is_done: Callable[[], bool], seconds: float = _PATIENCE_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not is_done():
            assert time.monotonic() < deadline, self._drawn[-3_000:].decode(errors="replace")
            if self._has_output(0.1):
                self._drawn += self._line.read(1 << 16)

    def _has_output(self, seconds: float) -> bool:
        return bool(select.select([self._line], [], [], seconds)[0])


@contextmanager
def in_terminal(*command: str | Path) -> Iterator[Terminal]:
    terminal = Terminal(*command)
    try:
        yield terminal
    finally:
        terminal.process.kill()
        terminal.process.wait()
        terminal.close()
