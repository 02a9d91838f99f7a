"""What becomes of a draft: it is staged, or discarded."""

from __future__ import annotations

from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.diff import Difference
from ondac_tui.model.validation import policy_problems
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.policies.workbench import Workbench
from ondac_tui.ui.text import join
from ondac_tui.ui.widgets.diff import diff_text


def _rule_diff(name: str, old: str, new: str) -> Content:
    return diff_text([Difference("changed", "policies", name, None, None, old, new)])


async def stage_rule(pane: Workbench) -> bool:
    name, text, staged = pane.policy, pane.editor.text, pane.snapshot.staged
    if problems := policy_problems(pane.candidate(), name):
        raise OndacError(f"The rule cannot be staged. {problems[0].message}", "Your edit is kept as a draft.")
    if (base := pane.drafts.overtaken_base(staged, name)) is not None:
        theirs = _rule_diff(name, base, staged.policies[name].rule)
        body = join(
            "The rule has changed since you began your edit, which would replace this:", theirs, sep="\n\n"
        )
        if not await pane.ask(Confirm("Replace the newer rule?", body, "Replace")):
            return False
    await pane.stage(lambda context: edits.set_rule(context, name, text))
    pane.drafts.drop(name)
    return True


async def discard_draft(pane: Workbench) -> None:
    name = pane.policy
    body = _rule_diff(name, pane.snapshot.staged.policies[name].rule, pane.editor.text)
    if await pane.ask(Confirm("Discard this edit?", body, "Discard")):
        pane.drafts.drop(name)
        pane.redraw()
