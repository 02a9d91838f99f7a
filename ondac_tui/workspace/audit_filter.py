"""Filters as people type them: `is:denied subject:treasurer-1 since:2h invoice`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime

from ondac_tui.audit.entry import Filter, Kind
from ondac_tui.errors import OndacError
from ondac_tui.model.identity import address_book, parse_identity
from ondac_tui.policy.literals import TIME_UNITS
from ondac_tui.policy.signature import parse_function
from ondac_tui.workspace.snapshot import Snapshot

FIELDS = ("is", "subject", "target", "function", "policy", "since", "until")

_TERM = re.compile(rf'(?:({"|".join(FIELDS)}):)?(?:"([^"]*)"?|(\S*))', re.IGNORECASE)


def parse_filter(text: str, snapshot: Snapshot) -> Filter:
    """Whatever is not one of `FIELDS` is free text. Quotes keep spaces."""
    fields: dict[str, str] = {}
    words = []
    for field, quoted, bare in _TERM.findall(text):
        if field:
            fields[field.lower()] = quoted or bare
        elif quoted or bare:
            words.append(quoted or bare)
    return make_filter(fields, words, snapshot)


def make_filter(fields: Mapping[str, str], words: list[str], snapshot: Snapshot) -> Filter:
    """A name that is in use today stands for its address, so that it finds entries from before a renaming."""
    given = {field: fields.get(field, "").strip() for field in FIELDS}
    target = snapshot.live.targets.get(given["target"])
    function = given["function"]
    return Filter(
        kinds=frozenset(_kind(word) for word in given["is"].split(",") if word),
        subject=_subject(given["subject"], snapshot),
        target=target.address.hex if target else given["target"],
        function=parse_function(function).canonical if "(" in function else function,
        policy=given["policy"],
        since=parse_time(given["since"], snapshot.now) if given["since"] else None,
        until=parse_time(given["until"], snapshot.now, end_of_day=True) if given["until"] else None,
        words=tuple(words),
    )


def parse_time(text: str, now: int, *, end_of_day: bool = False) -> int:
    """An age (`2h`, `7 days`), a date, a date and time (UTC unless stated), or Unix seconds."""
    if re.fullmatch(r"[0-9]{9,20}", text):
        return int(text)
    if age := re.fullmatch(r"([0-9]{1,12}) *([a-z]+)( ago)?", text.lower()):
        for unit, seconds in TIME_UNITS.items():
            if unit.startswith(age[2]):
                return max(0, now - int(age[1]) * seconds)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise OndacError(
            f"{text[:60]!r} is not a time.",
            "Write an age such as 2h or 7d, or 2027-01-31, or 2027-01-31T09:00.",
        ) from None
    seconds = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    return seconds + TIME_UNITS["days"] - 1 if end_of_day and _is_date(text) else seconds


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True


def _kind(word: str) -> Kind:
    for kind in Kind:
        if kind.startswith(word.lower()):
            return kind
    raise OndacError(f"{word[:60]!r} is not an outcome.", "Write denied, permitted or change.")


def _subject(text: str, snapshot: Snapshot) -> str:
    names = address_book(snapshot.live)
    if text.lower().startswith(("0x", "did:")) or text in names.values():
        return parse_identity(text, snapshot.chain_id, names).hex
    return text
