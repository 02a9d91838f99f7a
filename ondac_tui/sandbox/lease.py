"""One process's share in the sandbox's node. The node runs for as long as anybody holds a lease."""

import json
import secrets
import subprocess
import sys
import threading
import time
from pathlib import Path

from ondac_tui import locks, storage
from ondac_tui.errors import OndacError
from ondac_tui.sandbox import toolchain
from ondac_tui.sandbox.folder import Folder
from ondac_tui.sandbox.supervisor import ANNOUNCEMENT_FORMAT
from ondac_tui.sandbox.toolchain import Progress

_POLL_SECONDS = 0.02
_START_SECONDS = 180
_STOP_SECONDS = 30


class Lease:
    def __init__(self, folder: Folder, progress: Progress) -> None:
        """Join the running node, or start it. The caller holds the folder's door."""
        self._folder = folder
        self._path = storage.make_folder(folder.leases) / f"{secrets.token_hex(8)}.lock"
        self._lock = locks.take(self._path)
        self.port = 0
        try:
            self.port = _join(folder, progress)
        finally:
            if not self.port:
                self.release()

    def release(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None
            self._path.unlink(missing_ok=True)


def await_shutdown(folder: Folder) -> None:
    """Wait until a node that nobody uses has been saved and stopped. The caller must not hold the door."""
    deadline = time.monotonic() + _STOP_SECONDS
    while folder.path.is_dir() and folder.is_running() and not folder.is_in_use():
        if time.monotonic() > deadline:
            return
        time.sleep(_POLL_SECONDS)


def _join(folder: Folder, progress: Progress) -> int:
    deadline = time.monotonic() + _START_SECONDS
    ours: subprocess.Popen[bytes] | None = None
    while time.monotonic() < deadline:
        has_ended = ours is not None and ours.poll() is not None
        is_running = folder.is_running()
        if not is_running and ours is None:
            # Any announcement is one that a killed supervisor left.
            folder.announcement.unlink(missing_ok=True)
            ours = _start_supervisor(folder, progress)
            deadline = time.monotonic() + _START_SECONDS
        elif port := _announced_port(folder):
            return port
        elif has_ended and not is_running:
            break
        time.sleep(_POLL_SECONDS)
    raise OndacError("The sandbox's node did not start.", f"{folder.log} may say why.")


def _announced_port(folder: Folder) -> int | None:
    try:
        news = json.loads(folder.announcement.read_bytes())
    except (OSError, ValueError):
        return None
    if news["format"] > ANNOUNCEMENT_FORMAT:
        raise OndacError("A newer ondac-tui is running this sandbox.", "Close it, or upgrade this one.")
    if "cause" in news:
        raise OndacError(news["cause"], news["remedy"])
    return int(news["port"])


def _start_supervisor(folder: Folder, progress: Progress) -> subprocess.Popen[bytes]:
    binary = toolchain.anvil(progress).absolute()
    progress("Starting the sandbox's node")
    try:
        with folder.log.open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "ondac_tui.sandbox.supervisor", str(folder.path), str(binary)],
                # `python -m` imports from its working folder, which must not be the user's.
                cwd=Path(__file__).parents[2],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Out of reach of the terminal's Ctrl+C and hang-up.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
    except OSError as error:
        raise storage.write_failure(folder.log, error) from error
    threading.Thread(target=process.wait, daemon=True).start()
    return process
