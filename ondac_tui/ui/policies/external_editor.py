"""Handing a rule to the user's own editor."""

from __future__ import annotations

import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from textual.app import App, SuspendNotSupported

from ondac_tui.errors import OndacError
from ondac_tui.workspace.files import read_text, write_text


def edit_outside(app: App[None], text: str) -> str:
    """Blocks on purpose: the editor owns the terminal meanwhile."""
    try:
        with app.suspend():
            # Textual does not resume if the block raises.
            try:
                return run_editor(text)
            except OndacError as error:
                failure = error
    except SuspendNotSupported as error:
        raise OndacError("This terminal cannot be handed to another program.") from error
    raise failure


def run_editor(text: str) -> str:
    command = os.environ.get("VISUAL", "").strip() or os.environ.get("EDITOR", "").strip()
    if not command:
        raise OndacError(
            "Neither $VISUAL nor $EDITOR is set.", "Set one, such as EDITOR=nano, and start again."
        )
    try:
        with tempfile.TemporaryDirectory(prefix="ondac-") as folder:
            path = Path(folder) / "rule.ondac"
            write_text(path, text + "\n")
            if status := subprocess.run([*shlex.split(command), path], check=False).returncode:
                raise OndacError(f"The editor ended with status {status}.", "The rule is as it was.")
            return read_text(path).replace("\r\n", "\n").removesuffix("\n")
    except (OSError, ValueError) as error:
        raise OndacError(
            f"Cannot run the editor {command!r}: {error}.", "Check $VISUAL and $EDITOR."
        ) from error
