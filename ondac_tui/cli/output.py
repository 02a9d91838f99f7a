"""Results go to stdout, as text or JSON. Progress, warnings and questions go to stderr."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache
from typing import TextIO, TypeVar

import click

from ondac_tui.errors import OndacError
from ondac_tui.printable import printable
from ondac_tui.wording import show_time
from ondac_tui.workspace.progress import Step

T = TypeVar("T", bound=Hashable)

BAR_WIDTH = 24
_LINES_A_WRITE = 1_000
_ERASE_LINE = "\r\x1b[K"


class OutputLost(Exception):
    """Stdout takes no more, as on a full disk. Not an `OndacError`, since reporting one writes to stdout."""


def is_terminal(stream: TextIO | None) -> bool:
    """A stream that was closed before we started is None."""
    return stream is not None and stream.isatty()


def echo(text: str | bytes, *, nl: bool = True, err: bool = False) -> None:
    """A log that cannot be written must not stop a change between two of its steps."""
    try:
        click.echo(text, nl=nl, err=err)
    except OSError as error:
        if err:
            return
        if isinstance(error, BrokenPipeError):
            raise
        raise OutputLost(error.strerror) from error


class Output:
    """All text passes through `printable`, and JSON is ASCII, so neither can steer a terminal."""

    def __init__(self, *, as_json: bool) -> None:
        self.json = as_json
        self._is_drawing = False
        self._logged = ""

    @property
    def can_ask(self) -> bool:
        return is_terminal(sys.stdin) and is_terminal(sys.stderr)

    def result(self, obj: object, text: str | Iterable[str] = ()) -> None:
        if self.json:
            self._write(json.dumps(obj))
        else:
            for line in [text] if isinstance(text, str) else text:
                self.line(line)

    def results(
        self, items: Sequence[T], as_json: Callable[[T], object], as_text: Callable[[T], str]
    ) -> None:
        """A line for each of many results, of which few differ."""

        @lru_cache(maxsize=4_096)
        def line_of(item: T) -> str:
            return json.dumps(as_json(item)) if self.json else printable(as_text(item))

        for start in range(0, len(items), _LINES_A_WRITE):
            self._write("\n".join(map(line_of, items[start : start + _LINES_A_WRITE])))

    def line(self, text: str, colour: str | None = None) -> None:
        """A line for a person. Under --json it moves to stderr, which leaves stdout to the results."""
        self._write(printable(text, keep_lines=True), colour, to_stderr=self.json)

    def note(self, text: str, colour: str | None = None) -> None:
        self._write(printable(text, keep_lines=True), colour, to_stderr=True)

    def warn(self, text: str) -> None:
        self.note(f"warning: {text}", "yellow")

    def error(self, error: OndacError) -> None:
        self.note(f"error: {error.cause}", "red")
        if error.remedy:
            self.note(error.remedy)
        if self.json:
            problems = [problem.to_json() for problem in getattr(error, "problems", ())]
            self._write(json.dumps({"error": error.cause, "remedy": error.remedy, "errors": problems}))

    def progress(self, step: Step) -> None:
        filled = BAR_WIDTH * min(step.done, step.total) // step.total if step.total else 0
        bar = f"[{'#' * filled}{'-' * (BAR_WIDTH - filled)}] {step.done}/{step.total} " if step.total else ""
        if is_terminal(sys.stderr):
            width = shutil.get_terminal_size().columns - 1
            echo(_ERASE_LINE + printable(bar + step.text)[:width], nl=False, err=True)
            self._is_drawing = True
        elif (news := bar or step.text) != self._logged:
            # A log gets a line for each move of a bar, and not one for each stage in between.
            self._logged = news
            self.note(bar + step.text)

    def busy(self, text: str) -> None:
        """Explain a wait to someone who is watching. A log has no use for it."""
        if is_terminal(sys.stderr):
            self.progress(Step(text))

    def clear_progress(self) -> None:
        if self._is_drawing:
            echo(_ERASE_LINE, nl=False, err=True)
            self._is_drawing = False

    def confirm(self, question: str, *, yes: bool) -> None:
        """Return only if the person agrees, now or by --yes."""
        if yes:
            return
        if not self.can_ask:
            raise OndacError("This needs your consent, and there is no terminal to ask on.", "Add --yes.")
        self.clear_progress()
        if not click.confirm(printable(question), err=True):
            raise OndacError("Nothing was signed or sent.")

    def password(self, keystore: str) -> str:
        if not self.can_ask:
            raise OndacError(
                f"The keystore {keystore} needs its password, and there is no terminal to ask on.",
                "Give --password-file.",
            )
        self.clear_progress()
        question = f"Password of {printable(keystore)}"
        return str(click.prompt(question, default="", hide_input=True, show_default=False, err=True))

    def _write(self, text: str, colour: str | None = None, *, to_stderr: bool = False) -> None:
        self.clear_progress()
        is_coloured = colour and not os.environ.get("NO_COLOR")
        echo(click.style(text, fg=colour) if is_coloured else text, err=to_stderr)


def columns(rows: Sequence[Sequence[object]]) -> list[str]:
    """Rows as aligned lines."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def moment(seconds: int) -> str:
    return show_time(seconds, beyond="never")
