"""Showing a change, and getting consent to sign it."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import click

from ondac_tui.cli.analysis import access_of, show_access
from ondac_tui.cli.output import Output
from ondac_tui.errors import OndacError
from ondac_tui.model.typed_values import period_words
from ondac_tui.printable import printable
from ondac_tui.wording import count_of
from ondac_tui.workspace.outcome import Outcome

if TYPE_CHECKING:
    from ondac_tui.model.context import Context
    from ondac_tui.model.diff import Difference
    from ondac_tui.workspace.analysis import AccessReport
    from ondac_tui.workspace.review import Review
    from ondac_tui.workspace.workspace import Workspace

# With --yes nobody reads along, and a log is better off without every row of a bulk change.
LOGGED_DIFFERENCES = 200
_COLOURS = {"+": "green", "-": "red", "~": "yellow"}

cosign_option = click.option(
    "--cosign", is_flag=True, help="In the sandbox: sign as the next demo administrators too."
)
despite_alarms_option = click.option(
    "--despite-alarms", is_flag=True, help="Go on although the bytes do something that the diff cannot show."
)


def show_differences(differences: Sequence[Difference], out: Output, limit: int | None = None) -> None:
    for difference in differences[:limit]:
        for line in _lines(difference):
            out.line(line, _COLOURS.get(line.lstrip()[0]))
    if limit and len(differences) > limit:
        out.line(f"… and {len(differences) - limit:,} more, which `plan` lists.")
    kinds = Counter(difference.kind for difference in differences)
    counts = f"{kinds['added']:,} to add, {kinds['changed']:,} to change, {kinds['removed']:,} to remove."
    out.line(counts if differences else "No changes.", "red" if kinds["removed"] else None)


def show_review(review: Review, access: AccessReport, out: Output, *, brief: bool = False) -> None:
    show_differences(review.differences, out, (0 if out.json else LOGGED_DIFFERENCES) if brief else None)
    if review.differences:
        show_access(access, out, brief=brief)
    show_cautions(review, out)
    if not review.is_empty:
        out.line(_cost(review))


def show_cautions(review: Review, out: Output) -> None:
    for warning in review.warnings:
        out.warn(warning)
    for alarm in review.alarms:
        out.note(f"ALARM: {alarm}", "red")


def review_json(review: Review, access: AccessReport) -> dict[str, object]:
    return {
        "changes": [difference.to_json() for difference in review.differences],
        "access": access.to_json(),
        **access.extra_json(),
        "warnings": list(review.warnings),
        "alarms": list(review.alarms),
        "steps": len(review.steps) or None,
        "gas": review.gas,
    }


def get_consent(
    workspace: Workspace | None,
    review: Review,
    out: Output,
    question: str,
    *,
    yes: bool,
    despite_alarms: bool = False,
) -> None:
    show_review(review, access_of(review, out, workspace, brief=yes), out, brief=yes)
    if review.alarms and not despite_alarms:
        raise OndacError(
            "This change raises alarms, so nothing was signed or sent.",
            "Ask its proposer why. To go on regardless, add --despite-alarms.",
        )
    out.confirm(question, yes=yes)


def sign_and_apply(workspace: Workspace, review: Review, out: Output, *, yes: bool, cosign: bool) -> None:
    if review.is_empty:
        show_cautions(review, out)
    else:
        question = "Finish this interrupted change?" if review.resumes else "Sign this change?"
        get_consent(workspace, review, out, question, yes=yes)
    report(workspace.changes.apply(review, out.progress, cosign=cosign), out)


def apply_edit(
    workspace: Workspace, edit: Callable[[Context], Context], out: Output, *, yes: bool, cosign: bool
) -> None:
    workspace.changes.recover(out.progress)
    sign_and_apply(workspace, workspace.changes.review_edit(edit), out, yes=yes, cosign=cosign)


def report(outcome: Outcome, out: Output) -> None:
    verbs = {
        "proposed": "Co-signers run `ondac-tui approve {}`.",
        "scheduled": "Then run `ondac-tui execute {}`.",
    }
    hint = [verbs[outcome.status].format((outcome.proposal or "")[:10])] if outcome.status in verbs else []
    out.result(outcome.to_json(), [outcome.summary, *hint])


def _lines(difference: Difference) -> Iterator[str]:
    """A line break in a name or a value is spelled out, so that it cannot pose as another line."""
    mark = " (REMOVED)" if difference.kind == "removed" else ""
    if difference.old_rule == difference.new_rule:
        yield printable(str(difference)) + mark
        return
    renamed = f" (renamed from {difference.renamed_from})" if difference.renamed_from else ""
    yield printable(f"{str(difference)[0]} {difference.section} {difference.name}{renamed}") + mark
    old, new = _side(difference.old, difference.old_rule), _side(difference.new, difference.new_rule)
    for tag, old_start, old_end, new_start, new_end in difflib.SequenceMatcher(None, old, new).get_opcodes():
        sign = "|" if tag == "equal" else "-"
        yield from (f"    {sign} {printable(line.expandtabs(4))}" for line in old[old_start:old_end])
        if tag != "equal":
            yield from (f"    + {printable(line.expandtabs(4))}" for line in new[new_start:new_end])


def _side(shown: str | None, rule: str | None) -> list[str]:
    """A referenced rule has its text below the line that says where it lives."""
    text = "\n".join(filter(None, dict.fromkeys((shown, rule))))
    return text.replace("\r\n", "\n").removesuffix("\n").split("\n") if text else []


def _cost(review: Review) -> str:
    done = review.proposal.applied_steps if review.proposal and review.resumes else 0
    parts = [count_of(len(review.steps) - done, "more step" if done else "step")]
    if review.gas is not None and review.fee is not None:
        parts.append(f"about {review.gas:,} gas ({review.fee / 10**18:.6f} ether)")
    if not review.resumes:
        parts.append(f"needs {count_of(review.threshold, 'signature')}")
    if review.delay and not review.resumes:
        parts.append(f"then waits {period_words(review.delay)}")
    return ", ".join(parts) + "."
