"""A program on a pseudo-terminal, timed from a key to the bytes that answer it."""

from __future__ import annotations

import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import sys
import termios
import time

_COLOURS = re.compile(rb"\x1b\[[0-9;]*m")

UP, DOWN, LEFT, END, BACKSPACE = "\x1b[A", "\x1b[B", "\x1b[D", "\x05", "\x7f"


def pasted(text: str) -> str:
    return f"\x1b[200~{text}\x1b[201~"


class Terminal:
    def __init__(self, program: str, *arguments: str) -> None:
        self._master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 120, 0, 0))
        environment = os.environ | {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
        self._seen = b""
        self._mark = time.perf_counter()
        self._process = subprocess.Popen(
            [sys.executable, "-c", program, *arguments],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env=environment,
        )
        os.close(slave)

    def __enter__(self) -> Terminal:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            while self._process.poll() is None:
                self.rest(0.05)
        except OSError:
            self._process.wait()
        os.close(self._master)

    def until(self, text: str) -> float:
        """Seconds from the start, or from the last key, until `text` is written."""
        while text.encode() not in _COLOURS.sub(b"", self._seen):
            if not select.select([self._master], [], [], max(0, self._mark + 30 - time.perf_counter()))[0]:
                raise TimeoutError(f"Never saw {text!r}.")
            self._seen += os.read(self._master, 1 << 16)
        return time.perf_counter() - self._mark

    def rest(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while select.select([self._master], [], [], max(0, end - time.perf_counter()))[0]:
            os.read(self._master, 1 << 16)

    def press(self, keys: str) -> None:
        self._seen, self._mark = b"", time.perf_counter()
        os.write(self._master, keys.encode())

    def peak_megabytes(self) -> float:
        """Linux keeps the peak; elsewhere this is the present size."""
        try:
            with open(f"/proc/{self._process.pid}/status") as status:
                kilobytes = next(line.split()[1] for line in status if line.startswith("VmHWM"))
        except FileNotFoundError:
            kilobytes = subprocess.check_output(["ps", "-o", "rss=", str(self._process.pid)], text=True)
        return int(kilobytes) / 1024
