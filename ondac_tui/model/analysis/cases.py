"""Saved cases: a request, its circumstances, and the decision that it must get."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.replaying import AskView, Circumstances, Undecidable, replay
from ondac_tui.model.context import Case, Context
from ondac_tui.model.problems import Problem, unknown
from ondac_tui.model.requests import binding_for, parse_request, request_json
from ondac_tui.model.rules import bound_rule, nodes_of
from ondac_tui.model.typed_values import plain, read_value
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.request import Request, World
from ondac_tui.policy.syntax import Env, Used, ViewCall
from ondac_tui.policy.values import Address, Type

_CIRCUMSTANCES = ("env", "used", "views")
_ENV_NAMES = ("time", "block", "chain")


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
    return Case(
        {**request_json(request, context), **circumstances_json(_observed(context, request, world))}, expect
    )


def _observed(context: Context, request: Request, world: World) -> Circumstances:
    env: dict[str, int] = {}
    used: dict[str, int] = {}
    views: dict[tuple[Address, bytes], bytes | None] = {}
    binding = binding_for(context, request)
    if binding and context.policies[binding.policy].text is not None:
        evaluator = Evaluator(bound_rule(context, binding), request, world)
        for node in nodes_of(evaluator.bound):
            if isinstance(node, Env) and node.name != "value" and (now := world.env(node.name)) is not None:
                env[node.name] = now
            elif isinstance(node, Used) and (count := world.used(node.meter, request.subject)):
                used[node.meter] = count
            elif isinstance(node, ViewCall):
                contract, data = evaluator.value(node.contract), evaluator.view_data(node)
                if isinstance(contract, Address) and data is not None:
                    views[contract, data] = evaluator.reply(contract, data)
    return Circumstances(env, used, views)


def circumstances_json(known: Circumstances) -> dict[str, object]:
    views = [
        {"contract": str(contract), "data": f"0x{data.hex()}"}
        | ({} if reply is None else {"reply": f"0x{reply.hex()}"})
        for (contract, data), reply in known.views.items()
    ]
    env, used = ({name: plain(number) for name, number in each.items()} for each in (known.env, known.used))
    return {key: value for key, value in zip(_CIRCUMSTANCES, (env, used, views), strict=True) if value}


def read_case(context: Context, case: Case, chain_id: int | None = None) -> tuple[Request, Circumstances]:
    given = case.request
    request = parse_request(
        {key: given[key] for key in given if key not in _CIRCUMSTANCES}, context, chain_id
    )
    views = given.get("views", [])
    if not isinstance(views, list | tuple):
        raise OndacError("`views` must be a list of tables.", "Give each a contract, data and a reply.")
    env, used = _numbers(given, "env", _ENV_NAMES), _numbers(given, "used", tuple(context.meters))
    return request, Circumstances(env, used, dict(map(_view, views)))


def _numbers(given: Mapping[str, Any], key: str, names: tuple[str, ...]) -> dict[str, int]:
    table = given.get(key, {})
    if not isinstance(table, Mapping):
        raise OndacError(f"`{key}` must be a table of numbers.")
    numbers = {}
    for name, raw in table.items():
        if name not in names:
            raise unknown("meter" if key == "used" else "value of `env` called", name, names)
        number = read_value(raw, Type.UINT)
        assert isinstance(number, int)
        numbers[name] = number
    return numbers


def _view(entry: object) -> tuple[tuple[Address, bytes], bytes | None]:
    if not isinstance(entry, Mapping) or set(entry) - {"reply"} != {"contract", "data"}:
        raise OndacError(
            "A view needs `contract`, `data` and, unless the call fails, `reply`; and nothing else."
        )
    reply = _hex(entry["reply"]) if "reply" in entry else None
    return (Address.parse(str(entry["contract"])), _hex(entry["data"])), reply


def _hex(text: object) -> bytes:
    if not isinstance(text, str) or not re.fullmatch(r"0x(?:[0-9a-fA-F]{2})*+", text):
        raise OndacError("A view's data and reply are bytes.", "Write 0x and an even number of hex digits.")
    return bytes.fromhex(text[2:])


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
