"""Denials over time, and the most denied subjects and clauses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from textual.content import Content

from ondac_tui.model.typed_values import period_words
from ondac_tui.ui.text import BAD, MUTED, join, safe, when
from ondac_tui.ui.widgets.panel import Detail
from ondac_tui.workspace.audit import Statistics

BARS = 32
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_HEIGHT = 3
_WIDEST_BAR = 3
_TWO_COLUMNS = 64


class Chart(Detail):
    def __init__(self) -> None:
        super().__init__(title="Denials", id="audit-chart")
        self._statistics: Statistics | None = None

    def present(self, statistics: Statistics) -> None:
        if statistics is not self._statistics:
            self._statistics = statistics
            self.redraw()

    def on_resize(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        found, width = self._statistics, max(BARS, self.content_size.width - 1)
        if found is None or not found.denials:
            self.set_title("Denials")
            self.show(safe("Counting…" if found is None else "No denials to count.", MUTED))
            return
        subjects = [
            (party.address.short if self.shell.show_hex else party.label, n) for party, n in found.subjects
        ]
        clauses = [(join(clause, (f"  {policy}", MUTED)), count) for policy, clause, count in found.clauses]
        # Side by side where there is room.
        left = width // 3 if width >= _TWO_COLUMNS else 0
        who = list(_ranking("Most denied", subjects, (left or width + 1) - 1))
        what = list(_ranking("Most failed", clauses, width - left))
        pairs = zip_longest(who, what, fillvalue=Content(""))
        lines = [
            *_bars(found.bars, width),
            safe(f"since {when(found.start)[:16]}, top {max(found.bars):,}", MUTED),
            *((one.truncate(left, pad=True) + other for one, other in pairs) if left else who + what),
        ]
        self.set_title("Denials", f"{found.denials:,} · a bar is {period_words(found.step)}")
        self.show(Content("\n").join(lines))


def _bars(counts: Sequence[int], width: int) -> Iterator[Content]:
    cells = min(_WIDEST_BAR, width // len(counts))
    # Rounded up, so that a single denial shows beside thousands.
    heights = [-(-count * _HEIGHT * 8 // max(counts)) for count in counts]
    for floor in range((_HEIGHT - 1) * 8, -1, -8):
        blocks = (_EIGHTHS[max(0, min(8, height - floor))] for height in heights)
        yield safe("".join((block * max(1, cells - 1)).ljust(cells) for block in blocks), BAD)


def _ranking(title: str, rows: Sequence[tuple[str | Content, int]], width: int) -> Iterator[Content]:
    yield safe(title, f"bold {MUTED}")
    digits = max(len(f"{count:,}") for _, count in rows)
    for label, count in rows:
        yield join(f"{count:>{digits},}  ", label).truncate(width, ellipsis=True)
