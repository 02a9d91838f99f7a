"""Differences between two contexts. Signs as well as colours tell them apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import TYPE_CHECKING

from textual.content import Content

from ondac_tui.ui.text import BAD, GOOD, MUTED, STRONG, WARN, hanging, join, safe
from ondac_tui.ui.widgets.table import Column, Table

if TYPE_CHECKING:
    from ondac_tui.model.diff import Difference

# A line: what leads it, and its text. Only the visible ones of a long diff are styled.
_Line = tuple[Content, Content]
_SIGNS = {
    "added": safe(" + ", f"bold {GOOD}"),
    "removed": safe(" − ", f"bold {BAD}"),
    "changed": safe(" ~ ", WARN),
}


def _summary(difference: Difference) -> Content:
    # A rule's text gets its own lines.
    old = "" if difference.old == difference.old_rule else difference.old or ""
    new = "" if difference.new == difference.new_rule else difference.new or ""
    if difference.kind == "removed":
        return join(
            (" REMOVED ", f"bold reverse {BAD}"), " ", safe(difference.name, BAD), "  ", safe(old, MUTED)
        )
    name = safe(difference.name, STRONG)
    if difference.renamed_from:
        name = join(safe(difference.renamed_from), " renamed to ", name)
    if difference.kind == "added":
        return join(name, "  ", safe(new, GOOD))
    if old == new:
        return name
    before = old or ("a stored rule" if difference.old_rule else "none")
    after = new or ("a stored rule" if difference.new_rule else "none")
    return join(name, "  ", safe(before, BAD), " → ", safe(after, GOOD))


def _rule_lines(difference: Difference) -> Iterator[_Line]:
    if difference.old_rule == difference.new_rule:
        return
    old, new = (text.split("\n") if text else [] for text in (difference.old_rule, difference.new_rule))
    for change, old_start, old_end, new_start, new_end in SequenceMatcher(None, old, new).get_opcodes():
        if change == "equal":
            yield from ((Content("     "), safe(line, MUTED, lines=True)) for line in old[old_start:old_end])
            continue
        yield from ((safe("   − ", BAD), safe(line, BAD, lines=True)) for line in old[old_start:old_end])
        yield from ((safe("   + ", GOOD), safe(line, GOOD, lines=True)) for line in new[new_start:new_end])


def _heading(section: str) -> Content:
    return safe(section.capitalize(), f"bold {MUTED}")


def _lines(difference: Difference) -> Iterator[_Line]:
    yield _SIGNS[difference.kind], _summary(difference)
    yield from _rule_lines(difference)


def diff_text(differences: Sequence[Difference]) -> Content:
    lines, section = [], ""
    for difference in differences:
        if difference.section != section:
            section = difference.section
            lines.append(_heading(section))
        lines.extend(lead + body for lead, body in _lines(difference))
    return Content("\n").join(lines)


def _fits_one_line(difference: Difference, width: int) -> bool:
    """Cheap and cautious, so that thousands of short differences need no styling up front."""
    text = f"{difference.name}{difference.old or ''}{difference.new or ''}{difference.renamed_from or ''}"
    plain = text.isascii() and text.isprintable()
    return plain and len(text) + 28 <= width and difference.old_rule == difference.new_rule


class DiffView(Table):
    """Long lines wrap: nothing that is being signed is cut off."""

    def __init__(self, *, empty: str = "No differences.", id: str | None = None) -> None:
        super().__init__([Column("")], empty=empty, header=False, id=id)
        self.differences: Sequence[Difference] = ()
        self._wrapped_to = 0
        self._headings: set[int] = set()

    def show(self, differences: Sequence[Difference]) -> None:  # type: ignore[override]
        self.differences = differences
        self._wrapped_to = width = (self.content_region.width or 80) - 3
        rows: list[Content | Difference] = []
        section, self._headings = "", set()
        for difference in differences:
            if difference.section != section:
                section = difference.section
                self._headings.add(len(rows))
                rows.append(_heading(section))
            if _fits_one_line(difference, width):
                rows.append(difference)
            else:
                rows.extend(line for lead, body in _lines(difference) for line in hanging(lead, body, width))

        def cells(index: int) -> list[Content]:
            row = rows[index]
            return [row if isinstance(row, Content) else _SIGNS[row.kind] + _summary(row)]

        super().show(range(len(rows)), cells)
        if self.current in self._headings:
            self.move_to(self.cursor)

    def move_to(self, index: int) -> None:
        """The cursor passes over a heading, which comes into view on the way."""
        step = -1 if 0 < index < self.cursor else 1
        super().move_to(index)
        if self.current in self._headings:
            super().move_to(self.cursor + step)

    def on_resize(self) -> None:
        if self.content_region.width - 3 != self._wrapped_to:
            self.show(self.differences)
