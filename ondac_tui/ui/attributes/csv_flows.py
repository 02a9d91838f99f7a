"""Attributes in and out as CSV."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.csv_export import export_csv
from ondac_tui.model.csv_import import import_csv
from ondac_tui.model.decoding import NotUtf8, decode_text
from ondac_tui.model.diff import diff
from ondac_tui.model.problems import MAX_PROBLEMS, Problem
from ondac_tui.policy.syntax import Scope
from ondac_tui.ui.actions import key_of
from ondac_tui.ui.changes.files import ImportPreview
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.simple import Confirm, Notice
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import BAD, STRONG, WARN, join, safe
from ondac_tui.wording import count_of
from ondac_tui.workspace.disk import read_bytes
from ondac_tui.workspace.files import write_text

_CODE_PAGES = {
    "cp1252": "Western (Windows-1252)",
    "cp1250": "Central European (Windows-1250)",
    "cp1251": "Cyrillic (Windows-1251)",
    "cp1253": "Greek (Windows-1253)",
    "cp1254": "Turkish (Windows-1254)",
    "cp1255": "Hebrew (Windows-1255)",
    "cp1256": "Arabic (Windows-1256)",
    "cp1257": "Baltic (Windows-1257)",
    "cp932": "Japanese (Shift JIS)",
    "gb18030": "Simplified Chinese (GBK)",
    "cp950": "Traditional Chinese (Big5)",
    "cp949": "Korean (Windows-949)",
    "mac_roman": "Western (Mac OS Roman)",
    "cp850": "Western (DOS 850)",
}
_SAMPLE_CHARACTERS = 40


def _readings(raw: bytes) -> list[Choice[str]]:
    """Each code page that can read the file, with its first words beyond ASCII as that one spells them."""
    choices = []
    for encoding, title in _CODE_PAGES.items():
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        line = next((line for line in text.splitlines() if not line.isascii()), "")
        cells = [cell for cell in line.replace(";", ",").replace("\t", ",").split(",") if not cell.isascii()]
        choices.append(Choice(title, encoding, ", ".join(cells)[:_SAMPLE_CHARACTERS]))
    return choices


async def _read(owner: Services, path: Path) -> str | None:
    raw = await owner.job("Reading the file", lambda _: read_bytes(path))
    try:
        return await owner.job("Reading the file", lambda _: decode_text(raw, path.name))
    except NotUtf8:
        choices = await owner.job("Trying code pages", lambda _: _readings(raw))
    encoding = await owner.ask(Picker(f"{path.name} is not UTF-8. Which of these reads right?", choices))
    return encoding and await owner.job("Reading the file", lambda _: decode_text(raw, path.name, encoding))


def _column_letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else "") + chr(ord("A") + last)


def _listed(problems: Sequence[Problem], sign: str, style: str) -> list[Content]:
    def place(problem: Problem) -> str:
        column = f", column {problem.column} ({_column_letters(problem.column)})" if problem.column else ""
        return f"row {problem.line}{column}: " if problem.line else ""

    return [join((f"{sign} {place(each)}", f"bold {style}"), safe(each.message)) for each in problems]


async def import_table(owner: Services, scope: Scope) -> None:
    path = await ask_path(owner, f"Import {scope}s from CSV")
    while path and (text := await _read(owner, path)) is not None:
        if not await _offer(owner, scope, path, text):
            return


async def _offer(owner: Services, scope: Scope, path: Path, text: str) -> bool:
    """True if the file is to be read again."""
    before, chain_id, staging = owner.snapshot.staged, owner.snapshot.chain_id, owner.workspace.staging
    table = await owner.job("Checking the rows", lambda _: import_csv(before, scope, text, chain_id))
    if (after := table.context) is None:
        count = count_of(len(table.errors), "error") + (
            " or more" if len(table.errors) >= MAX_PROBLEMS else ""
        )
        body = join(*_listed(table.errors, "✗", BAD), sep="\n")
        return bool(
            await owner.ask(Confirm(f"{path.name} has {count}, so nothing is staged", body, "Read it again"))
        )
    differences = await owner.job("Comparing", lambda _: diff(before, after))
    warnings = _listed(table.warnings, "!", WARN)
    if not differences:
        body = join(
            f"The {count_of(table.rows, 'row')} of {path.name} would change nothing.", *warnings, sep="\n"
        )
        await owner.ask(Notice("Nothing to import", body))
        return False
    notes = [
        safe(
            f"{count_of(table.rows, 'row')}, {count_of(len(differences), 'change')}. All else stays.", STRONG
        )
    ]
    if removals := sum(each.kind == "removed" for each in differences):
        notes.append(safe(f"− An empty cell removes a value: {count_of(removals, 'removal')}.", BAD))

    def edit(context: Context) -> Context:
        if context is not before:
            raise OndacError(
                "The context changed during the preview, so nothing is staged.", "Import it again."
            )
        return after

    if await owner.ask(ImportPreview(path.name, join(*notes, *warnings, sep="\n"), differences)):
        await owner.job("Staging", lambda _: staging.stage(edit))
        owner.say(
            f"Staged {count_of(len(differences), 'change')}. {key_of(owner.shell, 'review')} signs them"
        )
    return False


async def export_table(owner: Services, scope: Scope) -> None:
    snapshot = owner.snapshot
    versions = [Choice("With the staged changes", True), Choice("What is on chain", False)]
    staged = snapshot.has_staged and await owner.ask(Picker(f"Export the {scope}s", versions))
    if staged is None:
        return
    context = snapshot.staged if staged else snapshot.live
    if path := await ask_path(owner, f"Export the {scope}s as CSV", save=True, suggestion=f"{scope}s.csv"):
        await owner.job("Writing the file", lambda _: write_text(path, export_csv(context, scope)))
        owner.say(f"Wrote {path.name}")
