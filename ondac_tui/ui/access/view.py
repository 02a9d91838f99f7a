"""What the Access pane's views share."""

from __future__ import annotations

from textual.content import Content

from ondac_tui.model.analysis.matrix import Answer, Cell, request_for
from ondac_tui.model.analysis.subjects import ANYONE_ELSE
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.policy.values import Address
from ondac_tui.ui.messages import TryRequest
from ondac_tui.ui.text import GOOD, MUTED, WARN, join, safe
from ondac_tui.ui.views_pane import PaneView
from ondac_tui.ui.widgets.panel import Detail

NO_BINDINGS = "No function is bound yet, so nobody can call anything. Bind one in Bindings ({pane_bindings})."


def cell_text(cell: Cell | None, *, brief: bool = False) -> Content:
    """None while it is being worked out."""
    if cell is None:
        return safe("…", MUTED)
    if cell.answer is Answer.YES:
        return safe("✓ yes", f"bold {GOOD}")
    if cell.answer is Answer.IF:
        return join(("◐ if ", WARN), safe(cell.detail))
    reason = cell.detail or ("" if brief else cell.why)
    lead = "✗ no" if cell.answer is Answer.NO else "? unknown"
    return safe(f"{lead}: {reason}" if reason else lead, MUTED if cell.answer is Answer.NO else WARN)


def function_label(context: Context, key: BindingKey) -> str:
    function = context.bindings[key].function
    known = context.targets[key.target].functions if key.target in context.targets else ()
    is_overloaded = any(each.name == function.name and each.selector != key.selector for each in known)
    return f"{key.target}.{function.canonical if is_overloaded else function.name}"


class AccessView(PaneView):
    """It shows the staged context, and works only while it is on screen."""

    def __init__(self) -> None:
        super().__init__()
        self.context = Context()

    def subject_label(self, subject: Address) -> str:
        return "(anyone else)" if subject == ANYONE_ELSE else self.who(subject)

    def subject_words(self, subject: Address) -> str:
        """What a filter reads."""
        return (
            "anyone else"
            if subject == ANYONE_ELSE
            else f"{self.context.names.get(subject, '')} {subject.hex}"
        )

    def subject_order(self, subject: Address) -> tuple[bool, bool, bool, str, int]:
        """Those with attributes first: all the others get the same answers, unless a rule names them."""
        name = self.context.names.get(subject, "")
        return (subject == ANYONE_ELSE, subject not in self.context.subjects, not name, name, subject.number)

    def explain(
        self, detail: Detail, subject: Address | None, key: BindingKey | None, cell: Cell | None
    ) -> None:
        if subject is None or key is None or key not in self.context.bindings:
            detail.set_title("")
            detail.show("")
            return
        asked = f"{self.subject_label(subject)} calls {function_label(self.context, key)}"
        detail.set_title(asked, f"policy {self.context.bindings[key].policy}")
        detail.show(cell_text(cell))

    async def preview(self, subject: Address, key: BindingKey) -> None:
        context, now = self.context, self.snapshot.now
        if key in context.bindings:
            request = await self.job("Choosing a request", lambda _: request_for(context, key, subject, now))
            self.post_message(TryRequest(request))
