"""The lines under the editor: what the edit does to access, and what the lints found."""

from __future__ import annotations

import asyncio

from textual.content import Content

from ondac_tui.model.analysis.lints import lint_policy
from ondac_tui.model.analysis.report import AccessReport, Line, compare_access
from ondac_tui.model.context import Context
from ondac_tui.model.problems import Problem
from ondac_tui.policy.analysis.solver import Cancellation
from ondac_tui.ui.access.background import TYPING_PAUSE_SECONDS, analyse
from ondac_tui.ui.access.report import report_lines, wrapped
from ondac_tui.ui.actions import keys_of
from ondac_tui.ui.dialogs.simple import Notice
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import BAD, GOOD, MUTED, WARN, safe
from ondac_tui.ui.widgets.lines import Lines
from ondac_tui.wording import count_of

_IMPACT_SECONDS = 3.0
_LONGEST_QUOTE, _DIALOG_CELLS = 60, 68


class AccessStatus(Services, Lines):
    DEFAULT_CSS = "AccessStatus { height: 2; overflow-y: hidden; }"

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.report: AccessReport | None = None
        self.lints: list[Problem] = []
        self.is_working = False
        self._asked: tuple[Context, Context, str] | None = None
        self._solving: Cancellation | None = None

    def show(self, live: Context, candidate: Context, policy: str) -> None:
        """Returns at once. What was shown for another text is taken down, not left to mislead."""
        asked = self._asked
        if asked and asked[0] is live and asked[1] is candidate and asked[2] == policy:
            return
        self._asked, self.report, self.lints, self.is_working = (live, candidate, policy), None, [], True
        self._draw()
        self._analyse(live, candidate, policy)

    def give_way(self) -> None:
        """To a key that has changed the rule: the solver stops now. `show` or `clear` must follow."""
        if self._solving:
            self.workers.cancel_group(self, "access")
            self._solving.cancel()
            self._asked = self._solving = None

    def clear(self) -> None:
        self.workers.cancel_group(self, "access")
        self._asked, self.report, self.lints, self.is_working = None, None, [], False
        self._draw()

    @flow(group="access")
    async def _analyse(self, live: Context, candidate: Context, policy: str) -> None:
        await asyncio.sleep(TYPING_PAUSE_SECONDS)
        chain_id = self.snapshot.chain_id
        solving = self._solving = Cancellation()
        if candidate is not live:
            self.report = await analyse(
                self,
                lambda stop: compare_access(
                    live,
                    candidate,
                    chain_id,
                    policy=policy,
                    cancellation=stop,
                    impact_seconds=_IMPACT_SECONDS,
                ),
                solving,
            )
            self._draw()
        self.lints = await analyse(self, lambda stop: lint_policy(candidate, policy, stop), solving)
        self.is_working = False
        self._draw()

    @flow
    async def action_details(self) -> None:
        lines = report_lines(self.report) if self.report and self.report.functions else []
        lines += (Line(f"! {self._located(each)}", "warning") for each in self.lints)
        if self.is_working:
            lines.append(Line("Still working. Close this and look again.", "muted"))
        nothing = "No edit changes access, and no lint applies." if self._asked else "Mend the rule first."
        await self.ask(Notice("Access and lints", wrapped(lines or [Line(nothing, "muted")], _DIALOG_CELLS)))

    def _located(self, lint: Problem) -> str:
        text = self._asked[1].policies[self._asked[2]].rule if self._asked else ""
        if lint.span is None:
            return lint.message
        quoted = " ".join(text[lint.span.start : lint.span.end].split())
        quoted = quoted if len(quoted) <= _LONGEST_QUOTE else quoted[: _LONGEST_QUOTE - 1] + "…"
        return f"Line {text.count(chr(10), 0, lint.span.start) + 1}, `{quoted}`: {lint.message}"

    def _effect(self) -> Content | None:
        report = self.report
        if report is None:
            is_edited = self._asked is not None and self._asked[0] is not self._asked[1]
            return safe("… comparing with the chain", MUTED) if self.is_working and is_edited else None
        if not report.functions:
            return None
        if report.widens:
            return safe(f"▲ {report.summary}", f"bold {BAD}")
        is_narrower = any(entry.lost or entry.impact for entry in report.functions)
        return safe(f"{'▼' if is_narrower else '='} {report.summary}", WARN if report.broken_cases else GOOD)

    def _draw(self) -> None:
        more = f" (and {len(self.lints) - 1} more)" if len(self.lints) > 1 else ""
        lint = safe(f"! {self.lints[0].message}{more}", WARN) if self.lints else None
        lines = [line for line in (self._effect(), lint) if line is not None]
        crowded_out = len(lines) > max(1, self.size.height)
        if crowded_out:
            lines.pop()
        if lines and (self.lints or self.report):
            count = safe(f" ! {count_of(len(self.lints), 'lint')}" if crowded_out else "", WARN)
            hint = count + safe(f" {keys_of(self.app, 'effect')[-1]} more", MUTED)
            lines[-1] = (
                lines[-1].truncate(max(1, self.room - hint.cell_length), ellipsis=True, pad=True) + hint
            )
        self.show_lines([*[Content("")] * (self.size.height - len(lines)), *lines])

    def on_resize(self) -> None:
        self._draw()
