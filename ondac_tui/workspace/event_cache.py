"""A context's events, kept so that the next start reads only what is new. It can always be deleted."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ondac_tui.chain.events import event_from_json, event_to_json
from ondac_tui.chain.records import Event
from ondac_tui.errors import OndacError
from ondac_tui.workspace import disk


class EventCache:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._stored: Sequence[Event] = ()

    def load(self) -> Sequence[Event]:
        """Whatever cannot be read is fetched again."""
        try:
            record = disk.load_record(self._path)
            self._stored = [event_from_json(entry) for entry in record["events"]] if record else []
        except (OndacError, KeyError, TypeError, ValueError):
            self._stored = ()
        return self._stored

    def save(self, events: Sequence[Event]) -> None:
        if len(events) != len(self._stored) or events[-1] != self._stored[-1]:
            disk.save_record(self._path, {"events": [event_to_json(event) for event in events]})
            self._stored = events
