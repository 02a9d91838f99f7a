"""Garbage collection that waits for a pause: a full one takes as long as several keystrokes."""

from __future__ import annotations

import gc
import time

from textual.app import App

_PAUSE_SECONDS = 1.5
# Python still collects the young generation by itself, in well under a millisecond. It turns to the
# older ones only if no pause comes for very long.
_THRESHOLDS = (1000, 500, 20)
_YOUNG_PER_MIDDLE, _MIDDLE_PER_FULL = 10, 10


class Collector:
    """It tunes the whole process, so it does nothing until started."""

    def __init__(self) -> None:
        self._last_input = 0.0
        self._is_started = False

    def start(self, app: App[None]) -> None:
        self._is_started = True
        gc.set_threshold(*_THRESHOLDS)
        app.set_interval(0.5, self._collect_in_a_pause)

    def note_input(self) -> None:
        self._last_input = time.monotonic()

    def keep_what_is_loaded(self) -> None:
        """No collection need look at modules, panes or a context's values again."""
        if self._is_started:
            gc.freeze()

    def release(self) -> None:
        """What was kept for the last connection is garbage now."""
        if self._is_started:
            gc.unfreeze()
            gc.collect()

    def _collect_in_a_pause(self) -> None:
        _, young, middle = gc.get_count()
        if young >= _YOUNG_PER_MIDDLE and time.monotonic() - self._last_input >= _PAUSE_SECONDS:
            gc.collect(2 if middle >= _MIDDLE_PER_FULL else 1)
