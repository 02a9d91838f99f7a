"""The list, the editor, the parameters and the preview, kept in step."""

from __future__ import annotations

from collections.abc import Iterable

from textual import on
from textual.app import ComposeResult

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.model.problems import Problem
from ondac_tui.model.requests import binding_for
from ondac_tui.model.rule_validation import rule_problems
from ondac_tui.model.rules import bindings_of, bound_rule
from ondac_tui.policy.quantities import parameter_likes
from ondac_tui.policy.request import Request
from ondac_tui.ui.messages import Jump, Place, TryRequest
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.policies.drafts import RuleDrafts
from ondac_tui.ui.policies.listing import PolicyList
from ondac_tui.ui.policies.parameters import ParametersPanel
from ondac_tui.ui.policies.preview import PreviewPanel
from ondac_tui.ui.policies.rule_panel import RulePanel
from ondac_tui.ui.policies.trial import Trials
from ondac_tui.ui.policies.verdict_text import is_in_rule
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.ui.widgets.table import Table
from ondac_tui.wording import count_of
from ondac_tui.workspace.preview import WhatIf

# The demo's policy that the manual's first walk uses.
_DEMO_START = "withdrawals"


class Workbench(Pane):
    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        # The policy in the editor; empty when there is none.
        self.policy = ""
        self.problems: list[Problem] = []
        self.drafts, self.trials = RuleDrafts(self.workspace.drafts), Trials(self.workspace)
        self.listing, self.rule = PolicyList(self.drafts), RulePanel()
        self.parameters, self.preview = ParametersPanel(), PreviewPanel(self.rule.show_gas)
        self.editor = self.rule.editor
        self.editor.edited = self.take_edit
        # The editor's text when it was last loaded or recorded. Any other text is the user's doing.
        self._recorded = ""
        # The same text as it was given: the editor evens out line endings.
        self._loaded = ""
        self._candidate: tuple[object, Context] | None = None
        self._shown_state: tuple[object, ...] = ()
        self._owes_surroundings = False

    def compose(self) -> ComposeResult:
        yield Panel(self.listing, title="Policies", id="policy-list")
        yield self.rule
        yield self.parameters
        yield self.preview

    def heard(self) -> None:
        count = len(self.drafts.names(self.snapshot.staged))
        self.set_badge(count_of(count, "draft") if count else "")

    def redraw(self) -> None:
        self.record()
        self.listing.draw()
        if not (self.policy or self.listing.query_text):
            self.listing.select(self.drafts.last_opened or (_DEMO_START if self.snapshot.is_sandbox else ""))
        self._open(self.listing.current or "")

    def jumps(self) -> Iterable[Jump]:
        return (Jump(name, Place("policy", name)) for name in sorted(self.snapshot.staged.policies))

    def reveal(self, place: Place) -> None:
        if isinstance(place.key, TryRequest):
            request = place.key.request
            binding = binding_for(self.snapshot.staged, request)
            self.choose(binding.policy if binding else place.key.policy or self.policy)
            self.preview.what_if, self.preview.shows_normal_form = WhatIf(), False
            self.try_request(self.policy, request)
            if self.preview.trial and self.preview.trial.request != request:
                self.shell.report(OndacError("That request calls no known function.", "Add it in Bindings."))
        else:
            self.choose(place.key)

    def choose(self, name: str) -> None:
        self.record()
        self.listing.draw()
        self.listing.select(name)
        self._open(self.listing.current or "")

    def try_request(self, policy: str, request: Request) -> None:
        self.trials.choose(policy, request)
        self.evaluate()

    @on(Table.Highlighted, "#policy-table")
    @on(ParametersPanel.Typed)
    def _moved(self) -> None:
        self.redraw()

    def _open(self, name: str) -> None:
        staged = self.snapshot.staged
        policy, draft = staged.policies.get(name), self.drafts.text(staged, name)
        text = draft if draft is not None else (policy and policy.text) or ""
        if name != self.policy or text != self._loaded:
            self.editor.load_text(text)
            self._loaded, self._recorded = text, self.editor.text
        self.policy = name
        if name:
            self.drafts.last_opened = name
        self.editor.read_only = policy is None or policy.reference is not None
        self.evaluate()

    def record(self) -> bool:
        """Keep what was typed as a draft. True if there was anything."""
        text, staged = self.editor.text, self.snapshot.staged
        if text == self._recorded or self.policy not in staged.policies:
            return False
        self._loaded = self._recorded = text
        self.drafts.write(staged, self.policy, text)
        return True

    def take_edit(self) -> None:
        if self.record():
            self.rule.effect.give_way()
            self.editor.offer()
            self._show_verdict()
            # What the eye waits for is painted first; the borders, the list and the footer follow.
            self.shell.frame.paint_now()
            if not self._owes_surroundings:
                self._owes_surroundings = self.call_after_refresh(self._show_surroundings)

    @property
    def draft(self) -> str | None:
        return self.drafts.text(self.snapshot.staged, self.policy)

    def candidate(self) -> Context:
        """The staged context, with whatever is being typed."""
        context, draft, typed = self.snapshot.staged, self.draft, self.parameters.typed
        made_of = (self.policy, draft, typed, context)
        if self._candidate is None or self._candidate[0] != made_of:
            candidate = context if draft is None else edits.set_rule(context, self.policy, draft)
            if typed and self.parameters.policy == self.policy:
                candidate = edits.set_parameter(candidate, self.policy, *typed)
            self._candidate = (made_of, candidate)
        return self._candidate[1]

    def evaluate(self) -> None:
        self._show_verdict()
        self._show_surroundings()

    def _show_verdict(self) -> None:
        """Runs on every keystroke, so it stays in memory."""
        name = self.policy
        if name not in self.snapshot.staged.policies:
            self.preview.show_problems((), "")
            return
        context, text = self.candidate(), self.editor.text
        placed = [pair for pair in enumerate(context.bindings.values()) if pair[1].policy == name]
        # Only a compilation finds that a rule is too large, and that can wait until it is staged.
        self.problems, trial = rule_problems(context, name, placed, can_compile=False), None
        if not self.problems:
            try:
                trial = self.trials.trial(context, name)
                # A stand-in binding, or a referenced rule that was never read, can still fail here.
                bound_rule(trial.context, trial.binding)
                self.preview.show(trial)
            except OndacError as error:
                self.problems, trial = [Problem(str(error))], None
        if trial is None:
            self.preview.show_problems(self.problems, text, name)
        binding = (
            trial.binding if trial and trial.has_real_target else next(iter(bindings_of(context, name)), None)
        )
        self.editor.schema = context.schema(name, binding.function if binding else None)
        self.editor.underline([each.span for each in self.problems if each.span and is_in_rule(each)])
        self.rule.show_problems(self.problems)

    def _show_surroundings(self) -> None:
        self._owes_surroundings = False
        name, trial = self.policy, self.preview.trial
        state = self.listing.state_of(name)
        self._show_state(state)
        if name not in self.snapshot.staged.policies:
            self.rule.clear()
            self.parameters.show("", "", {})
            return
        context = self.candidate()
        likes = parameter_likes(bound_rule(trial.context, trial.binding).rule) if trial else None
        self.parameters.show(name, self.editor.text, likes)
        self.rule.describe(context, name, state)
        if self.problems:
            self.rule.effect.clear()
        else:
            self.rule.effect.show(self.snapshot.live, context, name)

    def _show_state(self, state: str) -> None:
        shown = (bool(self.policy), state, self.editor.read_only, self.parameters.typed is None)
        if shown != self._shown_state:
            self._shown_state = shown
            self.listing.refresh()
            self.heard()
            self.refresh_bindings()
