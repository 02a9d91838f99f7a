"""One Anvil process on a free loopback port, and the few raw requests that managing it takes."""

import http.client
import json
import os
import re
import subprocess
import threading
from collections import deque
from pathlib import Path
from typing import IO, Any

from ondac_tui.errors import OndacError

HOST = "127.0.0.1"
# With CORS on, any web page could reach the node. Unpruned, it spills gigabytes into the home folder.
_DEFAULTS = {"--port": "0", "--host": HOST, "--hardfork": "prague", "--prune-history": "512"}
_SWITCHES = ("--no-cors", "--enable-tx-gas-limit")
_START_SECONDS = 120


class AnvilError(OndacError):
    """The node did not start, or did not do as it was asked."""


def url_of(port: int) -> str:
    return f"http://{HOST}:{port}"


def call(port: int, method: str, *params: object) -> Any:
    connection = http.client.HTTPConnection(HOST, port, timeout=300)
    body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
    try:
        connection.request("POST", "/", body, {"Content-Type": "application/json"})
        reply = json.load(connection.getresponse())
    except (OSError, http.client.HTTPException, ValueError) as error:
        raise AnvilError(f"Anvil did not answer {method}: {error}.") from error
    finally:
        connection.close()
    if "error" in reply:
        raise AnvilError(f"Anvil refused {method}: {reply['error']}.")
    return reply["result"]


class Anvil:
    """A running node. A flag given here replaces our default for it."""

    def __init__(self, binary: Path, *flags: str) -> None:
        defaults = [word for pair in _DEFAULTS.items() if pair[0] not in flags for word in pair]
        switches = [switch for switch in _SWITCHES if switch not in flags]
        try:
            self.process = subprocess.Popen(
                [str(binary), *defaults, *switches, *flags],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise AnvilError(f"Cannot run {binary}: {error.strerror}.") from error
        self._watchdog = _watch(self.process.pid)
        self.port = 0
        self._last_lines: deque[bytes] = deque(maxlen=5)
        self._settled = threading.Event()
        self._drainer = threading.Thread(target=self._drain, args=[self.process.stdout], daemon=True)
        self._drainer.start()
        self._settled.wait(_START_SECONDS)
        if not self.port:
            self.stop()
            said = b" ".join(self._last_lines).decode(errors="replace")[-400:]
            raise AnvilError(f"Anvil did not start: {said or 'it printed nothing.'}")

    @property
    def url(self) -> str:
        return url_of(self.port)

    def call(self, method: str, *params: object) -> Any:
        return call(self.port, method, *params)

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(5)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._drainer.join(5)

    def _drain(self, output: IO[bytes]) -> None:
        # Anvil logs every request, and would block on a pipe that nobody reads.
        with output:
            for line in output:
                if listening := re.search(rb"Listening on \S+:(\d+)", line):
                    self.port = int(listening[1])
                    break
                if line.strip():
                    self._last_lines.append(line.strip())
            self._settled.set()
            while output.read(1 << 16):
                pass
        if self._watchdog:
            self._watchdog.kill()
            self._watchdog.communicate()


def _watch(pid: int) -> subprocess.Popen[bytes] | None:
    """Start a shell that ends the node when its input closes, which is when this process dies."""
    if os.name != "posix":
        return None
    return subprocess.Popen(
        ["/bin/sh", "-c", f"read line; kill -9 {pid}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
