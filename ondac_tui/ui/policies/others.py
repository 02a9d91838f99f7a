"""What is worked out once typing pauses: whom else the rule lets make the call, and what it costs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from textual.content import Content

from ondac_tui.model import deciding
from ondac_tui.model.context import Pattern
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.gas import estimate_gas
from ondac_tui.policy.values import Address
from ondac_tui.ui.policies.trial import Trial
from ondac_tui.ui.policies.verdict_text import packed
from ondac_tui.ui.text import BAD, GOOD, MUTED, safe
from ondac_tui.workspace.workspace import Workspace

# Each may cost a view call. The Access pane has them all.
_MOST_SUBJECTS = 30


class Others(NamedTuple):
    trial: Trial
    permits: Mapping[Address, bool]
    # None for a referenced rule, whose source has its own cost.
    gas: int | None


def decide_for_others(workspace: Workspace, trial: Trial) -> Others:
    """Blocks: it may ask the node."""
    context, world = trial.context, workspace.previews.fetching_world(trial.context)
    permits = {
        subject: deciding.decide(context, replace(trial.request, subject=subject), world).permit
        for subject in islice(context.subjects, _MOST_SUBJECTS)
    }
    if context.policies[trial.binding.policy].reference:
        return Others(trial, permits, None)
    gateway = context.targets[trial.binding.target].pattern is Pattern.DELEGATION
    bound, ethr = bound_rule(context, trial.binding), workspace.snapshot.registry is not None
    return Others(trial, permits, estimate_gas(bound, trial.request, world, gateway=gateway, ethr=ethr))


def other_lines(others: Others, who: Callable[[Address], str], width: int) -> Iterator[Content]:
    known = len(others.trial.context.subjects)
    among = (
        "each known subject"
        if known == len(others.permits)
        else f"{len(others.permits)} of {known:,} subjects"
    )
    yield safe(f"The same call by {among}", MUTED)
    for permit, label, colour in ((True, "✓ in", GOOD), (False, "✗ out", BAD)):
        names = sorted(who(subject) for subject, found in others.permits.items() if found == permit)
        yield from packed(safe(label, colour), [*map(safe, names)] or [safe("nobody", MUTED)], width)
