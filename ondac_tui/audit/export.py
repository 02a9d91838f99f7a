"""Entries as JSON lines and as CSV. Both formats only ever gain fields."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ondac_tui.audit.entry import Entry, Evidence, Kind
from ondac_tui.model.spreadsheet import safe_cell
from ondac_tui.printable import printable
from ondac_tui.wording import iso_time

COLUMNS = (
    *("kind", "block", "tx", "subject", "target", "function", "reason", "time", "subject_name", "key"),
    *("target_address", "signature", "arguments", "value", "policy", "cause", "clause", "source", "inferred"),
    *("reverted", "signers", "data", "request"),
)
_AFTER_SEMICOLON = re.compile(r';(?=[\s"]*[=+\-@＝＋－＠])')


def entry_json(entry: Entry) -> dict[str, Any]:
    outcome, is_change = entry.outcome, entry.kind is Kind.CHANGE
    return {
        "kind": entry.kind.value,
        "block": entry.block,
        "tx": f"0x{entry.tx.hex()}",
        "subject": str(entry.subject) if entry.subject else None,
        "target": outcome.target_label or None,
        "function": outcome.function or None,
        "reason": outcome.reason,
        "time": iso_time(entry.time),
        "subject_name": (entry.parties[0].name or None) if entry.parties else None,
        "key": str(entry.key) if entry.key else None,
        "target_address": str(outcome.target) if outcome.target else None,
        "signature": outcome.signature or None,
        "arguments": entry.arguments or None,
        "value": None if is_change else str(entry.value),
        "policy": outcome.policy or None,
        "cause": outcome.cause.name.lower() if outcome.cause else None,
        "clause": outcome.clause or None,
        "source": outcome.evidence.value,
        "inferred": outcome.evidence is Evidence.INFERRED,
        "reverted": outcome.reverted,
        "signers": [str(party.address) for party in entry.parties] if is_change else [],
        "data": None if is_change else f"0x{entry.data.hex()}",
        "request": None if is_change else f"0x{entry.request.hex()}",
    }


def json_lines(entries: Iterable[Entry]) -> Iterator[str]:
    """ASCII only, so that no character in a line can steer a terminal."""
    return (json.dumps(entry_json(entry)) + "\n" for entry in entries)


def csv_lines(entries: Iterable[Entry], *, header: bool = True) -> Iterator[str]:
    if header:
        yield _csv_line(COLUMNS)
    for entry in entries:
        fields = entry_json(entry)
        yield _csv_line(_cell(fields[column]) for column in COLUMNS)


def _csv_line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_ALL).writerow(cells)
    return line.getvalue()


def _cell(value: str | int | list[str] | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    text = printable(" ".join(value) if isinstance(value, list) else str(value))
    # Where the list separator is a semicolon, a spreadsheet ignores our quotes and splits there instead.
    return safe_cell(_AFTER_SEMICOLON.sub(";'", text))
