"""Asking for a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.services import Services


def complete_path(typed: str) -> list[str]:
    folder, start = os.path.split(typed)
    try:
        with os.scandir(os.path.expanduser(folder) or ".") as entries:
            return sorted(
                os.path.join(folder, entry.name) + (os.sep if entry.is_dir() else "")
                for entry in entries
                if entry.name.startswith(start) and (start or not entry.name.startswith("."))
            )
    except (OSError, ValueError):
        return []


async def ask_path(owner: Services, title: str, *, save: bool = False, suggestion: str = "") -> Path | None:
    """An existing file or, with `save`, a place for one."""

    def check(values: dict[str, Any]) -> tuple[Path, bool]:
        # A file dropped on a terminal arrives in quotes.
        path = Path(os.path.abspath(os.path.expanduser(values["path"].strip("'\""))))
        exists = os.path.exists(path)
        if os.path.isdir(path):
            raise FieldError("path", f"{path} is a folder.", "Add a file's name.")
        if not (os.path.isdir(path.parent) if save else exists):
            raise FieldError(
                "path", f"There is no folder {path.parent}." if save else f"There is no file {path}."
            )
        return path, exists

    while True:
        field = Field("path", "File", suggestion, complete=complete_path)
        answer: tuple[Path, bool] | None = await owner.ask(
            Form(title, [field], check, button="Save" if save else "Open")
        )
        if answer is None:
            return None
        path, exists = answer
        if not (save and exists) or await owner.ask(
            Confirm("Overwrite?", f"{path} exists.", yes="Overwrite")
        ):
            return path
        suggestion = str(path)
