"""Text that is being edited and is not staged yet."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path

from ondac_tui.workspace import disk
from ondac_tui.workspace.saver import Saver

# The keystroke that changed a draft is painted first.
_SAVE_AFTER_SECONDS = 0.03


class Drafts:
    """Only the keys that this instance changed are written, so two instances keep each other's drafts."""

    def __init__(self, path: Path, saver: Saver, notice: Callable[[str], None]) -> None:
        self._path = path
        self._saver = saver
        self._notice = notice
        self._lock = threading.Lock()
        self._texts = self._load()
        self._unsaved: dict[str, str | None] = {}

    def get(self, key: str) -> str | None:
        return self._texts.get(key)

    def keys(self) -> frozenset[str]:
        with self._lock:
            return frozenset(self._texts)

    def set(self, key: str, text: str) -> None:
        self._change(key, text)

    def drop(self, key: str) -> None:
        self._change(key, None)

    def rename(self, old: str, new: str) -> None:
        if old != new:
            self._change(new, self.get(old))
            self.drop(old)

    def save(self) -> None:
        with self._lock:
            changes = dict(self._unsaved)
        if not changes:
            return
        with disk.locked(self._path):
            texts = self._load() | changes
            disk.save_record(
                self._path, {"drafts": {k: text for k, text in texts.items() if text is not None}}
            )
        with self._lock:
            self._unsaved = {k: text for k, text in self._unsaved.items() if (k, text) not in changes.items()}

    def _change(self, key: str, text: str | None) -> None:
        with self._lock:
            if self._texts.get(key) == text:
                return
            if text is None:
                del self._texts[key]
            else:
                self._texts[key] = text
            self._unsaved[key] = text
        self._saver.request(self.save, _SAVE_AFTER_SECONDS)

    def _load(self) -> dict[str, str]:
        try:
            texts = (disk.load_record(self._path) or {"drafts": {}}).get("drafts")
            if not isinstance(texts, dict) or not all(isinstance(text, str) for text in texts.values()):
                raise disk.Damaged(self._path)
        except disk.Damaged:
            self._notice(disk.set_aside(self._path))
            return {}
        return texts
