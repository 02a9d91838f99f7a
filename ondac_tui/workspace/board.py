"""Holds the current snapshot, and tells listeners of each new one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ondac_tui.workspace.snapshot import Snapshot

Listener = Callable[[Snapshot], None]


class Board:
    def __init__(self, first: Snapshot) -> None:
        self.snapshot = first
        self._announced = first
        self._lock = threading.RLock()
        self._depth = 0
        self._listeners: tuple[Listener, ...] = ()

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        def unsubscribe() -> None:
            with self._lock:
                self._listeners = tuple(each for each in self._listeners if each is not listener)

        with self._lock:
            self._listeners += (listener,)
        return unsubscribe

    @contextmanager
    def changing(self) -> Iterator[Snapshot]:
        """Keep other writers out. The screen's thread waits here too, so do no I/O inside."""
        with self._lock:
            self._depth += 1
            try:
                yield self.snapshot
            finally:
                self._depth -= 1
            if self._depth or self.snapshot is self._announced:
                return
            self._announced = latest = self.snapshot
        for listener in self._listeners:
            listener(latest)

    def update(self, **fields: Any) -> Snapshot:
        with self.changing() as before:
            self.snapshot = after = replace(before, **fields)
        return after

    def notice(self, text: str) -> None:
        with self.changing() as snapshot:
            if text not in snapshot.notices:
                self.update(notices=(*snapshot.notices, text))
