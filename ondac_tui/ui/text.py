"""Styled text that never passes through markup, and never carries a terminal escape."""

from __future__ import annotations

import re
from collections.abc import Iterable

from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.printable import printable
from ondac_tui.wording import show_time

GOOD = "$success"
BAD = "$error"
WARN = "$warning"
MUTED = "$muted"
ACCENT = "$primary"
STRONG = "bold"

Part = str | Content | tuple[str, str]

# A label and its padding, a mark such as ✓, or an indent.
_LEAD = re.compile(r" *\S.{0,14}? {2,}(?=\S)| *[^\w\s] (?=\S)| +(?=\S)")


def safe(text: str, style: str = "", *, lines: bool = False) -> Content:
    shown = printable(text, keep_lines=lines)
    return Content.styled(shown, style) if style else Content(shown)


def join(*parts: Part, sep: str = "") -> Content:
    """Plain parts keep their line breaks."""
    return Content(sep).join(_content(part) for part in parts)


def _content(part: Part) -> Content:
    if isinstance(part, Content):
        return part
    return safe(part, lines=True) if isinstance(part, str) else safe(*part, lines=True)


def verdict(permit: bool | None) -> Content:
    if permit is None:
        return safe("? UNKNOWN", MUTED)
    return safe("✓ PERMIT", f"bold {GOOD}") if permit else safe("✗ DENY", f"bold {BAD}")


def facts(rows: Iterable[tuple[str, Part]]) -> Content:
    """Labels and values in two columns."""
    pairs = [(safe(label, MUTED), _content(value)) for label, value in rows]
    width = max((label.cell_length for label, _ in pairs), default=0) + 2
    indent = Content("\n" + " " * width)
    return Content("\n").join(
        label.truncate(width, pad=True) + indent.join(value.split("\n", allow_blank=True))
        for label, value in pairs
    )


def hanging(lead: Content, body: Content, width: int) -> list[Content]:
    """`body` wrapped to `width`, its later lines indented as far as `lead` reaches."""
    indent = lead.cell_length
    room = max(8, width - indent)
    if body.cell_length <= room and "\n" not in body.plain:
        return [lead + body]
    first, *rest = body.wrap(room) or [Content("")]
    return [lead + first, *(line.pad_left(indent) for line in rest)]


def hang_lines(content: Content, width: int) -> Content:
    """Wrap each long line under its value, mark or indent, unless that would split an address or a word."""
    if all(len(line) <= width for line in content.plain.split("\n")):
        return content
    lines = []
    for line in content.split("\n", allow_blank=True):
        lead = _LEAD.match(line.plain) if line.cell_length > width else None
        indent = lead.end() if lead else 0
        longest = max(map(len, line.plain[indent:].split()), default=0)
        lines += hanging(line[:indent], line[indent:], width) if 0 < indent <= width - longest else [line]
    return Content("\n").join(lines)


def error_text(error: OndacError) -> Content:
    cause = safe(error.cause, BAD, lines=True)
    return join(cause, error.remedy, sep="\n") if error.remedy else cause


def when(timestamp: int) -> str:
    return show_time(timestamp, beyond=str(timestamp))
