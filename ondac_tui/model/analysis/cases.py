"""Saved cases: a request, its circumstances, and the decision that it must get."""

from __future__ import annotations

from dataclasses import dataclass

from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.circumstances import observe, read_circumstances
from ondac_tui.model.analysis.replaying import AskView, Circumstances, Undecidable, replay
from ondac_tui.model.context import Case, Context
from ondac_tui.model.problems import Problem
from ondac_tui.model.requests import case_request, request_json
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.request import Request, World


@dataclass(frozen=True, slots=True)
class CaseResult:
    name: str
    expect: bool
    # None if it could not be decided.
    permit: bool | None
    reason: str
    # A gap in what is known is no fault of the case; a request that cannot be read is.
    is_failure: bool

    @property
    def passed(self) -> bool:
        return self.permit == self.expect

    def __str__(self) -> str:
        case, expected = f"The case {quoted(self.name)}", "a permit" if self.expect else "a denial"
        if self.permit is None:
            return f"{case} cannot be run{'' if self.is_failure else ' here'}. {self.reason}"
        if self.passed:
            return f"{case} gets {expected}, as it expects."
        return (
            f"{case} expects {expected}, but is {'permitted' if self.permit else f'denied ({self.reason})'}."
        )


def make_case(context: Context, request: Request, expect: bool, world: World) -> Case:
    """Save what the rule reads from `world` too, so that the case runs offline and never ages."""
    return Case(request_json(request, context) | observe(context, request, world), expect)


def read_case(context: Context, case: Case, chain_id: int | None = None) -> tuple[Request, Circumstances]:
    return case_request(case, context, chain_id), read_circumstances(case.request, context, chain_id)


def run_case(
    context: Context, name: str, case: Case, chain_id: int | None = None, ask: AskView | None = None
) -> CaseResult:
    try:
        decision = replay(context, *read_case(context, case, chain_id), ask)
    except OndacError as error:
        return CaseResult(name, case.expect, None, str(error), not isinstance(error, Undecidable))
    return CaseResult(name, case.expect, decision.permit, decision.reason, decision.permit != case.expect)


def run_cases(context: Context, chain_id: int | None = None, ask: AskView | None = None) -> list[CaseResult]:
    return [run_case(context, name, case, chain_id, ask) for name, case in context.cases.items()]


def case_problems(context: Context, chain_id: int | None = None) -> list[Problem]:
    """An error for each case that fails, and a warning for each that cannot be decided offline."""
    results = (result for result in run_cases(context, chain_id) if not result.passed)
    return [Problem(str(each), where=("cases", each.name), warning=not each.is_failure) for each in results]


def broken_cases(
    old: Context, new: Context, chain_id: int | None = None, ask: AskView | None = None
) -> list[CaseResult]:
    """The cases that fail after the change but not before, even if the change deletes or rewrites them."""
    broken: dict[str, CaseResult] = {}
    for name, case in (*new.cases.items(), *old.cases.items()):
        result = run_case(new, name, case, chain_id, ask)
        is_kept = new.cases.get(name) == case
        if name in broken or not result.is_failure or (result.permit is None and not is_kept):
            continue
        if old.cases.get(name) != case or not run_case(old, name, case, chain_id, ask).is_failure:
            broken[name] = result
    return list(broken.values())
