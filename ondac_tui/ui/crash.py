"""What is said when a bug ends the app."""

from __future__ import annotations

from pathlib import Path
from traceback import extract_tb

from textual.worker import WorkerFailed

from ondac_tui.errors import OndacError

_PACKAGE = Path(__file__).parents[1]
_MOST_PLACES = 4


def crash_report(error: BaseException) -> OndacError:
    """Where it happened, and no more: its message and its variables may hold a key or a password."""
    if isinstance(error, WorkerFailed):
        error = error.error
    frames = extract_tb(error.__traceback__)
    ours = [frame for frame in frames[:-1] if Path(frame.filename).is_relative_to(_PACKAGE)]
    places = [
        f"{'/'.join(Path(frame.filename).parts[-2:])}:{frame.lineno}"
        for frame in reversed([*ours, *frames[-1:]][-_MOST_PLACES:])
    ]
    where = f" at {', from '.join(places)}" if places else ""
    return OndacError(
        f"The app stopped on a bug of its own: {type(error).__name__}{where}.",
        "Start it again: your edits are kept, and what was being sent is found. Please report this message.",
    )
