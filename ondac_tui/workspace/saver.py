"""Writes in the background, so that the screen's thread never waits for the disk."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ondac_tui.errors import OndacError

Save = Callable[[], None]


class Saver:
    """Runs each save as soon as it can. Requests that arrive while one waits its turn become one."""

    def __init__(self, on_failure: Callable[[str], None]) -> None:
        self._on_failure = on_failure
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="ondac-saver")
        self._lock = threading.Lock()
        self._waiting: set[Save] = set()
        self._crash: BaseException | None = None
        self._closed = False

    def request(self, save: Save, after: float = 0) -> None:
        """`after` is a short delay in seconds, for a save that would compete with what asked for it."""
        with self._lock:
            if save not in self._waiting and not self._closed:
                self._waiting.add(save)
                self._thread.submit(self._run, save, after).add_done_callback(
                    lambda done: self._note(done.exception())
                )

    def flush(self) -> None:
        """Wait for every save that has been requested."""
        with self._lock:
            last = None if self._closed else self._thread.submit(lambda: None)
        if last:
            last.result()
        if crash := self._crash:
            self._crash = None
            raise crash

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._thread.shutdown()
        self.flush()

    def _run(self, save: Save, after: float) -> None:
        time.sleep(after)
        with self._lock:
            self._waiting.discard(save)
        try:
            save()
        except OndacError as error:
            self._on_failure(f"Your latest work is not saved. {error}")

    def _note(self, crash: BaseException | None) -> None:
        # An executor would swallow a fault of ours.
        if crash:
            self._crash = crash
            self._on_failure(f"Your latest work is not saved, because of a fault in ondac-tui: {crash!r}.")
