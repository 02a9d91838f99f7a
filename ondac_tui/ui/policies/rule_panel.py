"""The editor's panel: what the policy is for, its rule, and the status lines below."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.model.context import Context
from ondac_tui.model.problems import Problem
from ondac_tui.model.rules import bindings_of
from ondac_tui.ui.access.status import AccessStatus
from ondac_tui.ui.actions import bind, key_hint, with_keys
from ondac_tui.ui.policies.editor import RuleEditor
from ondac_tui.ui.policies.verdict_text import problem_text
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import ACCENT, BAD, MUTED, WARN, hanging, join, safe
from ondac_tui.ui.widgets.lines import Lines
from ondac_tui.ui.widgets.panel import Panel

_MOST_OFFERS = 8
_TOUR = (
    "Try it: {send} sends the previewed request. {parameters}, then {edit}, changes a parameter. "
    "{review} signs. {pane_audit} shows who was turned away."
)


class RulePanel(Services, Panel):
    DEFAULT_CSS = """
    RulePanel {
        Lines { overflow-y: hidden; padding-left: 1; }
        #about { height: 3; }
        #status { height: 3; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [bind("back", "Back to the list", short="back")]

    def __init__(self) -> None:
        super().__init__(id="editing")
        self.editor = RuleEditor()
        self._about, self._status = Lines(id="about"), Lines(id="status")
        self.effect = AccessStatus(id="effect")
        self._problems: Sequence[Problem] = ()
        self._facts = Content("")

    def compose(self) -> ComposeResult:
        yield self._about
        yield self.editor
        yield self._status
        yield self.effect

    def describe(self, context: Context, name: str, state: str) -> None:
        policy = context.policies[name]
        self.set_title(name, safe(state, WARN) if state else "")
        guarded = ", ".join(f"{each.target}.{each.function.name}" for each in bindings_of(context, name))
        described = [
            safe(policy.description, "italic")
            if policy.description
            else key_hint(self.app, "No description. {rename} adds one."),
            safe(f"guards {guarded}", MUTED)
            if guarded
            else safe(with_keys(self.app, "Guards nothing yet. Bind it in {pane_bindings} Bindings."), WARN),
        ]
        self._facts = self._caution(context, name, state)
        self._about.show_lines(described)
        self.draw_status()

    def _caution(self, context: Context, name: str, state: str) -> Content:
        snapshot, reference = self.snapshot, context.policies[name].reference
        for binding in bindings_of(snapshot.live, name) if snapshot.mismatches else ():
            if binding.key in snapshot.mismatches:
                return safe(f"! MISMATCH: {snapshot.mismatches[binding.key]}", f"bold {BAD}")
        if reference and reference.is_library is False:
            source = self.who(reference.source)
            return safe(
                f"! {source} is not a PolicyLibrary: it may enforce another rule than it shows.",
                f"bold {BAD}",
            )
        if reference:
            where = f"It is {reference.name} on {self.who(reference.source)}."
            return safe(f"! Another contract's owner can change this rule at any time. {where}", WARN)
        if snapshot.is_sandbox and not (state or snapshot.has_staged or self.screen.has_class("-short")):
            return key_hint(self.app, _TOUR)
        return Content("")

    def clear(self) -> None:
        self.set_title("Rule")
        self._problems, self._facts = (), Content("")
        self._about.show_lines([key_hint(self.app, "No policy is chosen. Press {new} to write one.")])
        self._status.show_lines([])
        self.effect.clear()

    def show_problems(self, problems: Sequence[Problem]) -> None:
        self._problems = problems
        self.draw_status()

    def show_gas(self, gas: int | None) -> None:
        self.set_footnote(f"adds about {round(gas, -2):,} gas a call" if gas else "")

    def _offer_line(self) -> Content:
        first, *others = self.editor.offers[:_MOST_OFFERS]
        taken = join((f" {first.text} ", f"bold reverse {ACCENT}"), (f" {first.detail}", MUTED))
        return join(taken, *(safe(each.text) for each in others), sep="  ")

    def draw_status(self) -> None:
        width = self._status.room
        lines = [self._offer_line()] if self.editor.offers else []
        if self._problems:
            more = f" (and {len(self._problems) - 1} more)" if len(self._problems) > 1 else ""
            message = join(problem_text(self._problems[0], self.editor.text), (more, MUTED))
            lines += hanging(safe("✗ ", f"bold {BAD}"), message, width)
        elif self._facts:
            lines += self._facts.wrap(width)
        height = self._status.size.height
        if self.editor.offers and height == 1:
            # The preview has the error whole.
            del lines[1:]
        elif len(lines) > height > 0:
            lines[height - 1 :] = [join(*lines[height - 1 :], sep=" ")]
        self._status.show_lines([*[Content("")] * (height - len(lines)), *lines])

    def on_resize(self) -> None:
        self.call_after_refresh(self.draw_status)

    def on_rule_editor_offered(self) -> None:
        self.draw_status()

    def action_back(self) -> None:
        if self.screen.maximized:
            self.screen.minimize()
        self.screen.set_focus(self.screen.query_one("#policy-table"))
