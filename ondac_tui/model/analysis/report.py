"""All that a reviewer is told about what a change does to access."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from ondac_tui.model.analysis.cases import CaseResult, broken_cases
from ondac_tui.model.analysis.comparing import IMPACT_SECONDS, FunctionAccess, compare_functions
from ondac_tui.model.analysis.examples import (
    call_text,
    example_json,
    example_text,
    function_called,
    who,
)
from ondac_tui.model.analysis.replaying import AskView, Recorded
from ondac_tui.model.analysis.subjects import ANYONE_ELSE
from ondac_tui.model.context import Context
from ondac_tui.model.edits import completed
from ondac_tui.model.identity import Names, address_book
from ondac_tui.model.requests import functions_of, request_json
from ondac_tui.policy.analysis.comparison import Relation
from ondac_tui.policy.analysis.solver import Cancellation
from ondac_tui.policy.values import Address
from ondac_tui.printable import printable
from ondac_tui.wording import count_of

Tone = Literal["alarm", "warning", "calm", "plain", "muted"]
_NAMED_SUBJECTS, _LISTED_REQUESTS = 8, 10


class Line(NamedTuple):
    text: str
    tone: Tone = "plain"
    depth: int = 0


def _subjects_that(subjects: set[Address], verb: str) -> str:
    known = len(subjects - {ANYONE_ELSE})
    parties = [count_of(known, "subject")] * bool(known) + ["strangers"] * (ANYONE_ELSE in subjects)
    return f"{' and '.join(parties)} {verb}{'s' if known == len(subjects) == 1 else ''} access"


@dataclass(frozen=True)
class AccessReport:
    old: Context
    new: Context
    functions: Sequence[FunctionAccess]
    broken_cases: Sequence[CaseResult] = ()
    flipped: Sequence[Recorded] = ()
    # What is known of the recorded requests, such as how many were tried; empty offline.
    recorded_note: str = ""

    @property
    def widens(self) -> bool:
        return any(entry.widens for entry in self.functions)

    @property
    def relation(self) -> Relation:
        """Of all the rules together."""
        relations = {entry.relation for entry in self.functions} - {Relation.SAME}
        if len(relations) < 2:
            return next(iter(relations), Relation.SAME)
        return Relation.UNKNOWN if Relation.UNKNOWN in relations else Relation.DIFFERENT

    @property
    def summary(self) -> str:
        """Such as `narrower: 2 subjects lose access`."""
        gaining = {subject for entry in self.functions for subject in entry.impact.gaining}
        losing = {subject for entry in self.functions for subject in entry.impact.losing}
        unsure = {each for entry in self.functions for each in entry.impact.may_gain + entry.impact.may_lose}
        parts = [
            _subjects_that(found, verb) for found, verb in ((gaining, "gain"), (losing, "lose")) if found
        ]
        if unsure:
            parts.append(f"{count_of(len(unsure), 'subject')} not worked out in time")
        if not parts and self.relation is not Relation.UNKNOWN:
            parts.append(
                "nobody's access changes"
                if self.relation is Relation.SAME
                else "no known subject is affected"
            )
        if self.broken_cases:
            parts.append(f"breaks {count_of(len(self.broken_cases), 'saved case')}")
        lead = "same rules" if self.relation is Relation.SAME else self.relation.value
        return f"{lead}: {', '.join(parts)}" if parts else lead

    @cached_property
    def _names(self) -> Names:
        return {**address_book(self.old), **address_book(self.new)}

    def styled_lines(self) -> list[Line]:
        """Printable text; whatever widens access comes first."""
        head = "ACCESS MAY WIDEN" if self.widens else "Access"
        if any(entry.gained or entry.impact.gaining for entry in self.functions):
            head = "ACCESS WIDENS"
        lines = [Line(f"{head} ({self.summary})", "alarm" if self.widens else "calm")]
        lines += (Line(f"! {result}", "warning", 1) for result in self.broken_cases)
        for entry in sorted(self.functions, key=lambda entry: not entry.widens):
            lines += self._function_lines(entry)
        lines += self._recorded_lines()
        return [line._replace(text=printable(line.text)) for line in lines]

    def lines(self) -> list[str]:
        return ["  " * line.depth + line.text for line in self.styled_lines()]

    def _function_lines(self, entry: FunctionAccess) -> Iterator[Line]:
        label, impact = f"{entry.target}.{self._function_name(entry)}", entry.impact
        verdict = "same rule" if entry.relation is Relation.SAME else entry.relation.value
        if entry.widens:
            verdict = f"{verdict}, but {'WIDER' if impact.gaining else 'UNKNOWN'} in effect"
            yield Line(
                f"▲ {label}: {entry.relation.upper() if entry.relation.may_widen else verdict}", "alarm", 1
            )
        else:
            yield Line(f"{'▼' if entry.lost or impact else '='} {label}: {verdict}", "calm", 1)
        yield from (Line(note, "warning" if entry.widens else "plain", 2) for note in entry.notes)
        groups: list[tuple[str, Sequence[Address], Tone]] = [
            ("gain", impact.gaining, "warning"),
            ("may gain", impact.may_gain, "warning"),
            ("lose", impact.losing, "plain"),
            ("may lose", impact.may_lose, "plain"),
        ]
        yield from (
            Line(f"{verb}: {self._listed(subjects)}", tone, 2) for verb, subjects, tone in groups if subjects
        )
        for lead, example in (("now permitted", entry.gained), ("now denied", entry.lost)):
            if example:
                yield Line(f"{lead}: {example_text(example, entry.function, self._names)}", "muted", 2)

    def _listed(self, subjects: Sequence[Address]) -> str:
        known = [subject for subject in subjects if subject != ANYONE_ELSE]
        parts = [who(subject, self._names) for subject in known[:_NAMED_SUBJECTS]]
        parts += [f"{len(known) - _NAMED_SUBJECTS:,} more"] if len(known) > _NAMED_SUBJECTS else []
        parts += ["any unknown address"] if len(known) < len(subjects) else []
        return ", ".join(parts)

    def _recorded_lines(self) -> Iterator[Line]:
        if self.recorded_note:
            yield Line(self.recorded_note, "warning" if self.flipped else "muted", 1)
        for record in self.flipped[:_LISTED_REQUESTS]:
            request = record.request
            call = call_text(request, function_called(request, self.new, self.old), self._names)
            turn = "now denied" if record.permitted else "now permitted"
            yield Line(
                f"{turn}: block {record.block}, {who(request.subject, self._names)}, {call}", "plain", 2
            )
        if len(self.flipped) > _LISTED_REQUESTS:
            yield Line(f"and {len(self.flipped) - _LISTED_REQUESTS:,} more", "muted", 2)

    def _function_name(self, entry: FunctionAccess) -> str:
        """As a request names it: by its signature only if it is overloaded."""
        contexts = (each for each in (self.old, self.new) if entry.target in each.targets)
        namesakes = {
            f.selector
            for each in contexts
            for f in functions_of(each, entry.target)
            if f.name == entry.function.name
        }
        return entry.function.canonical if len(namesakes) > 1 else entry.function.name

    def to_json(self) -> list[dict[str, object]]:
        return [self._entry_json(entry) for entry in self.functions]

    def _entry_json(self, entry: FunctionAccess) -> dict[str, object]:
        gained = example_json(entry.gained, self.new) if entry.gained else None
        lost = example_json(entry.lost, self.old) if entry.lost else None
        typical = lost if entry.relation is Relation.NARROWER else gained or lost
        impact = entry.impact
        groups = {
            "gain": impact.gaining,
            "lose": impact.losing,
            "may_gain": impact.may_gain,
            "may_lose": impact.may_lose,
        }
        return {
            "target": entry.target,
            "function": self._function_name(entry),
            "signature": entry.function.canonical,
            "relation": entry.relation.value,
            "example": typical["request"] if typical else None,
            "widens": entry.widens,
            "gained": gained,
            "lost": lost,
            "subjects": {
                key: ["*" if each == ANYONE_ELSE else str(each) for each in found]
                for key, found in groups.items()
            },
            "notes": list(entry.notes),
        }

    def extra_json(self) -> dict[str, object]:
        return {
            "widens": self.widens,
            "broken_cases": [{"name": result.name, "message": str(result)} for result in self.broken_cases],
            "flipped": [
                {
                    "block": record.block,
                    "tx": record.tx,
                    "was_permitted": record.permitted,
                    "request": request_json(record.request, self.old if record.permitted else self.new),
                }
                for record in self.flipped
            ],
        }


def compare_access(
    old: Context,
    new: Context,
    chain_id: int | None = None,
    *,
    policy: str | None = None,
    cancellation: Cancellation | None = None,
    ask: AskView | None = None,
    impact_seconds: float = IMPACT_SECONDS,
) -> AccessReport:
    """Whatever `new` leaves unsaid stays as in `old`. `policy` keeps to the functions bound to it."""
    new = completed(new, old)
    functions = compare_functions(
        old, new, policy=policy, cancellation=cancellation, impact_seconds=impact_seconds
    )
    return AccessReport(old, new, functions, broken_cases(old, new, chain_id, ask))
