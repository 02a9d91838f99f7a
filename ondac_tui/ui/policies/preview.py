"""The Preview panel. It evaluates locally at once, and asks the chain for what it lacks afterwards."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model.problems import Problem
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.allowance import meter_cap
from ondac_tui.policy.decision import Decision
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.ui.access.background import TYPING_PAUSE_SECONDS
from ondac_tui.ui.actions import bind
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.policies import verdict_text as words
from ondac_tui.ui.policies.others import Others, decide_for_others, other_lines
from ondac_tui.ui.policies.trial import Trial
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import MUTED, safe
from ondac_tui.ui.widgets.lines import Lines
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.workspace.preview import Preview, WhatIf

# Long enough that a burst of keys costs one round trip.
_FETCH_AFTER_SECONDS = 0.12
# From this many lines on, the normalised clauses show without being asked for.
_ROOM_FOR_BOTH = 44


class _Sheet(Services, Lines, can_focus=True):
    DEFAULT_CSS = "_Sheet { height: 1fr; padding-left: 1; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        *(bind(action, show=False) for action in ("down", "up")),
        bind("copy", "Copy the preview", show=False),
    ]

    def on_resize(self) -> None:
        self.query_ancestor(PreviewPanel).draw()

    def action_down(self) -> None:
        self.scroll_down(animate=False)

    def action_up(self) -> None:
        self.scroll_up(animate=False)

    def action_copy(self) -> None:
        self.copy("\n".join(line.plain.rstrip() for line in self.lines))


class PreviewPanel(Services, Panel):
    def __init__(self, show_gas: Callable[[int | None], None]) -> None:
        super().__init__(title="Preview", id="preview")
        self._show_gas = show_gas
        self.sheet = _Sheet()
        self.trial: Trial | None = None
        self.result: Preview | None = None
        self.what_if = WhatIf()
        self.shows_normal_form = False
        self._problems: Sequence[Problem] = ()
        self._rule = ""
        self._unreachable = False
        self._fetching = False
        self._last_trial: Trial | None = None
        self._others: Others | None = None
        self._asked = (0, 0)

    def compose(self) -> ComposeResult:
        yield self.sheet

    def show(self, trial: Trial) -> None:
        if self.trial and self.trial.is_same(trial):
            trial = self.trial
        self.trial, self._last_trial, self._problems = trial, trial, ()
        if self._asked != (id(trial), self.snapshot.block) and not self.snapshot.offline:
            self._asked = (id(trial), self.snapshot.block)
            self.call_after_refresh(self._ask_for_others, trial)
        self.result = self.workspace.previews.preview(trial.context, trial.request, self.what_if)
        self.draw()
        if self.result.stale and not self._fetching and not self.snapshot.offline:
            self._fetching = True
            self._fetch()

    def show_problems(self, problems: Sequence[Problem], rule: str, policy: str = "") -> None:
        self.trial = self.result = None
        self._asked = (0, 0)
        if self._last_trial and self._last_trial.binding.policy != policy:
            self._last_trial = None
        self._problems, self._rule = problems, rule
        self.draw()
        if self._others:
            self.call_after_refresh(self._forget_others)

    @flow
    async def _fetch(self) -> None:
        await asyncio.sleep(_FETCH_AFTER_SECONDS)
        previews, trial, what_if = self.workspace.previews, self.trial, self.what_if
        try:
            if trial:
                await self.job(
                    "Asking the chain",
                    lambda _: previews.fetch(trial.context, trial.request, what_if),
                    quiet=True,
                )
            self._unreachable = False
        except OndacError as error:
            # The next snapshot or keystroke asks again; a dialog for each failure would never end.
            if not self._unreachable:
                self.shell.errors.append(error)
            self._unreachable = True
            self.draw()
            return
        finally:
            self._fetching = False
        if self.trial:
            self.show(self.trial)

    @flow(group="others")
    async def _ask_for_others(self, trial: Trial) -> None:
        await asyncio.sleep(TYPING_PAUSE_SECONDS)
        workspace = self.workspace
        # The preview's own fetch meets the same fault, and says so.
        with suppress(OndacError):
            self._others = await self.job(
                "Deciding", lambda _: decide_for_others(workspace, trial), quiet=True
            )
            self.draw()

    @flow(group="others")
    async def _forget_others(self) -> None:
        await asyncio.sleep(TYPING_PAUSE_SECONDS)
        self._others = None
        self.draw()

    @property
    def _is_roomy(self) -> bool:
        return self.is_maximized or not self.screen.has_class("-short")

    def draw(self) -> None:
        self.set_title("Normalised clauses" if self.shows_normal_form else "Preview")
        others, trial = self._others, self._last_trial
        # Within one policy the last figure stays while typing, so that the border does not flicker.
        self._show_gas(others.gas if others and trial and others.trial.binding == trial.binding else None)
        gap = [words.BLANK] if self._is_roomy else []
        lines = [line for section in self._sections(self.sheet.room) for line in (*gap, *section)]
        self.sheet.show_lines(lines[len(gap) :])

    def _on_chain(self, trial: Trial, result: Preview) -> Decision | str:
        if not trial.is_bound:
            return "guards nothing on chain yet"
        if self.snapshot.offline or self._unreachable:
            return "on chain now: no answer"
        return result.on_chain or "on chain now: …"

    def _request_lines(self, trial: Trial, width: int) -> Iterator[Content]:
        return words.request_lines(trial, self.who, self.what_if, self.names, width)

    def _sections(self, width: int) -> Iterator[Iterable[Content]]:
        trial, result = self.trial, self.result
        if self._problems:
            yield [words.NO_VERDICT]
            # A lone error is whole under the editor, where there is room for it.
            if len(self._problems) > 1 or self.screen.has_class("-short") or self.is_maximized:
                yield from (words.problem_lines(each, self._rule, width) for each in self._problems)
            elif self._last_trial:
                yield self._request_lines(self._last_trial, width)
        elif trial is None or result is None:
            yield safe("A policy's verdict shows here as you type.", MUTED).wrap(width)
        elif self.shows_normal_form:
            yield words.normal_form_lines(bound_rule(trial.context, trial.binding), width)
        else:
            yield words.verdict_lines(result, self._on_chain(trial, result), width)
            request = list(self._request_lines(trial, width))
            failing = next((index for index, each in enumerate(result.clauses) if not each.truth), None)
            if failing is not None:
                down_to_it = len(request) + sum(
                    1 for _ in words.clause_lines(result.clauses[: failing + 1], width)
                )
                if down_to_it + 1 + 2 * self._is_roomy > self.sheet.size.height:
                    # The reason for a denial must not lie below the fold.
                    yield words.clause_lines([replace(result.clauses[failing], parts=())], width)
            yield request
            yield words.clause_lines(result.clauses, width)
            if result.meters:
                world = self.workspace.previews.world(trial.context, self.what_if)
                evaluator = Evaluator(bound_rule(trial.context, trial.binding), trial.request, world)
                for meter in result.meters:
                    yield words.meter_lines(meter, meter_cap(meter.name, evaluator), width)
            if (
                self._others
                and self._others.permits
                and self._others.trial is trial
                and self.what_if == WhatIf()
            ):
                yield other_lines(self._others, self.who, width)
                if self.sheet.size.height >= _ROOM_FOR_BOTH:
                    yield words.normal_form_lines(bound_rule(trial.context, trial.binding), width)
