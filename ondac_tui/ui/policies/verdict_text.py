"""What the preview says, as lines of a given width."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache

from textual.content import Content

from ondac_tui.model.problems import Problem
from ondac_tui.policy.arguments import show_argument
from ondac_tui.policy.calldata import decode_call
from ondac_tui.policy.decision import Decision
from ondac_tui.policy.diagnostics import line_and_column
from ondac_tui.policy.explanation import ClauseResult
from ondac_tui.policy.formatter import show
from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.normal_form import program_clauses
from ondac_tui.policy.request import Cause
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.values import Address, Value
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.policies.trial import Trial
from ondac_tui.ui.text import BAD, GOOD, MUTED, STRONG, WARN, hanging, join, safe, verdict, when
from ondac_tui.workspace.preview import MeterUse, Preview, WhatIf

Names = Mapping[Address, str]

BLANK = Content("")
NO_VERDICT = join((" NO VERDICT ", f"bold reverse {WARN}"), ("  until the rule is valid", MUTED))
_MARKS = {True: safe("✓ ", GOOD), False: safe("✗ ", f"bold {BAD}"), None: safe("? ", f"bold {WARN}")}
_LABEL_CELLS = 9


def readable(value: Value, names: Names) -> str:
    return show_value(value, names, guess_like(value) if type(value) is int else None)


def _labelled(label: str | Content, value: Content, width: int) -> list[Content]:
    lead = safe(label, MUTED) if isinstance(label, str) else label
    return hanging(lead.truncate(_LABEL_CELLS, pad=True), value, width)


def verdict_lines(preview: Preview, on_chain: Decision | str, width: int) -> Iterator[Content]:
    """`on_chain` is the deployed contracts' decision, or why there is none."""
    decision = preview.decision
    if (
        preview.lacking
        and decision.cause is Cause.CLAUSE_FAILED
        and all(each.truth is not False for each in preview.clauses)
    ):
        ours = safe(" … ASKING ", f"bold reverse {MUTED}")
    else:
        ours = join(" ", verdict(decision.permit), " ").stylize(
            f"bold reverse {GOOD if decision.permit else BAD}"
        )
    theirs = (
        safe(on_chain, MUTED)
        if isinstance(on_chain, str)
        else join(("on chain now: ", MUTED), verdict(on_chain.permit))
    )
    yield from hanging(ours.truncate(12, pad=True), theirs, width)
    if decision.cause not in (Cause.NONE, Cause.CLAUSE_FAILED):
        yield from hanging(BLANK, safe(decision.reason, BAD), width)
    elif decision.permit and isinstance(on_chain, Decision) and not on_chain.permit:
        yield from _labelled("chain", safe(on_chain.reason, MUTED), width)


def request_lines(
    trial: Trial, who: Callable[[Address], str], what_if: WhatIf, names: Names, width: int
) -> Iterator[Content]:
    request, function = trial.request, trial.binding.function
    yield from _labelled("subject", safe(who(request.subject), STRONG), width)
    decoded = decode_call(function, request.data)
    given = [
        (name, who(value) if isinstance(value, Address) else show_argument(value, names))
        for name, value in (decoded or {}).items()
    ]
    given += [(f"${name}", readable(value, names)) for name, value in request.parameters.items()]
    if request.value:
        given.append(("value", show_value(request.value, names, "ether")))
    parts = [join((f"{name} ", MUTED), value) for name, value in given]
    if decoded is None:
        parts.append(safe("malformed call data", WARN))
    callee = f"{trial.binding.target}.{function.name}" if trial.has_real_target else "any function"
    yield from packed("call", [safe(callee, STRONG), *parts], width)
    supposed = [
        safe(f"{_owner(scope, entity, names)}.{name} {_supposed(value, names)}", WARN)
        for (scope, entity, name), value in what_if.attributes.items()
    ]
    if what_if.time is not None:
        supposed.append(safe(when(what_if.time), WARN))
    if supposed:
        yield from packed("what if", supposed, width)


def _supposed(value: Value | None, names: Names) -> str:
    return "not stored" if value is None else f"= {readable(value, names)}"


def _owner(scope: str, entity: Value | None, names: Names) -> str:
    return scope if entity is None else show_value(entity, names)


def packed(label: str | Content, parts: Sequence[Content], width: int) -> Iterator[Content]:
    """As many whole parts on a line as fit."""
    rows = [parts[0]]
    for part in parts[1:]:
        if rows[-1].cell_length + 2 + part.cell_length <= width - _LABEL_CELLS:
            rows[-1] = join(rows[-1], part, sep="  ")
        else:
            rows.append(part)
    for index, row in enumerate(rows):
        yield from _labelled("" if index else label, row, width)


def clause_lines(clauses: Sequence[ClauseResult], width: int, depth: int = 0) -> Iterator[Content]:
    for clause in clauses:
        yield from _clause(clause.text, clause.truth, clause.values, clause.why, width, depth)
        yield from clause_lines(clause.parts, width, min(depth + 1, 6))


@lru_cache(maxsize=512)
def _clause(text: str, truth: bool | None, values: str, why: str, width: int, depth: int) -> list[Content]:
    """Remembered, since a keystroke changes one clause at most."""
    lead = _MARKS[truth].pad_left(2 * depth)
    colour = MUTED if truth else BAD if truth is False else WARN
    notes = [safe(note, colour) for note in (values, why) if note]
    column = max(width // 2, lead.cell_length + len(text) + 2)
    if len(notes) == 1 and column + notes[0].cell_length <= width:
        return [(lead + highlighted(text)).truncate(column, pad=True) + notes[0]]
    indent = Content(" " * (lead.cell_length + 2))
    return [
        *hanging(lead, highlighted(text), width),
        *(line for note in notes for line in hanging(indent, note, width)),
    ]


def meter_lines(meter: MeterUse, cap: int | None, width: int) -> list[Content]:
    if meter.used is None:
        return _labelled("meter", join(safe(meter.name), ("  asking the chain…", MUTED)), width)
    like = guess_like(cap or meter.used)
    parts = [safe(meter.name, STRONG), join(show_value(meter.used, like=like), (" used", MUTED))]
    if cap is not None:
        parts.append(join(show_value(max(0, cap - meter.used), like=like), (" left", MUTED)))
    parts.append(safe(f"resets {when(meter.resets_at).replace(':00 UTC', ' UTC')}", MUTED))
    return list(packed("meter", parts, width))


def problem_text(problem: Problem, rule: str) -> Content:
    place = (
        "line {}:{}  ".format(*line_and_column(rule, problem.span.start))
        if is_in_rule(problem) and problem.span
        else ""
    )
    return join((place, MUTED), safe(problem.message, BAD))


def is_in_rule(problem: Problem) -> bool:
    return problem.span is not None and problem.where[:1] == ("policies",)


def problem_lines(problem: Problem, rule: str, width: int) -> list[Content]:
    return hanging(_MARKS[False], problem_text(problem, rule), width)


def normal_form_lines(bound: BoundRule, width: int) -> Iterator[Content]:
    yield from hanging(
        BLANK, safe("The engine tests these in order, and stops at the first that is not true.", MUTED), width
    )
    for number, clause in enumerate(program_clauses(bound), 1):
        text = highlighted(show(clause.expression))
        wording = {
            "need": join(text, " is sent"),
            "rule": text,
            "charge": join("charge ", clause.name, " with ", text),
        }
        yield from hanging(safe(f"{number:>2}  ", MUTED), wording[clause.kind], width)
