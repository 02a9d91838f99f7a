"""Garbage collection between keys: a small one just after each is painted, and a full one in a pause."""

from __future__ import annotations

import asyncio
import gc
import time

from textual.app import App

# By then the key is painted, and the next one is least likely.
_AFTER_INPUT_SECONDS = 0.03
_PAUSE_SECONDS = 1.5
# Python collects by itself only when something other than a key allocates a great deal.
_THRESHOLDS = (5000, 100, 200)
_YOUNG_PER_MIDDLE, _MIDDLE_PER_FULL = 10, 10


class Collector:
    """It tunes the whole process, so it does nothing until started."""

    def __init__(self) -> None:
        self._last_input = 0.0
        self._is_started = False
        self._is_due = False

    def start(self, app: App[None]) -> None:
        self._is_started = True
        gc.set_threshold(*_THRESHOLDS)
        app.set_interval(0.5, self._collect_in_a_pause)

    def note_input(self) -> None:
        self._last_input = time.monotonic()
        if self._is_started and not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_later(_AFTER_INPUT_SECONDS, self._collect_what_input_left)

    def keep_what_is_loaded(self) -> None:
        """No collection need look at modules, panes or a context's values again."""
        if self._is_started:
            gc.freeze()

    def release(self) -> None:
        """What was kept for the last connection is garbage now."""
        if self._is_started:
            gc.unfreeze()
            gc.collect()

    def _collect_what_input_left(self) -> None:
        """Left to pile up, a minute of typing would take a third of a second to collect."""
        self._is_due = False
        _, young, _ = gc.get_count()
        gc.collect(1 if young >= _YOUNG_PER_MIDDLE else 0)

    def _collect_in_a_pause(self) -> None:
        _, young, middle = gc.get_count()
        if time.monotonic() - self._last_input >= _PAUSE_SECONDS:
            if middle >= _MIDDLE_PER_FULL:
                gc.collect(2)
            elif young >= _YOUNG_PER_MIDDLE:
                gc.collect(1)
