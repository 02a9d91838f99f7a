"""Signed transactions, on disk from before they are broadcast until they are mined."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ondac_tui.chain.journal import Sent
from ondac_tui.errors import OndacError
from ondac_tui.workspace import disk

_REMEDY = "Check that the signer has no transaction waiting, then move the file away."


class FileJournal:
    def __init__(self, path: Path) -> None:
        self.path = path

    def load(self) -> list[Sent]:
        try:
            record = disk.load_record(self.path)
        except disk.Damaged as error:
            raise disk.Damaged(self.path, _REMEDY) from error
        try:
            return [Sent.from_json(entry) for entry in record["sent"]] if record else []
        except (OndacError, KeyError, TypeError) as error:
            raise disk.Damaged(self.path, _REMEDY) from error

    def save(self, entries: Sequence[Sent]) -> None:
        disk.save_record(self.path, {"sent": [entry.to_json() for entry in entries]})
