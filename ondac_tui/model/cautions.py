"""What is valid in a context, but what its administrators should know before they apply it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context, Pattern
from ondac_tui.model.problems import Problem
from ondac_tui.model.requests import REQUEST_KEYS, parse_request
from ondac_tui.model.rules import bound_rule, nodes_of
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.syntax import Used


def cautions(context: Context) -> Iterator[Problem]:
    if seats := context.administration:
        able = len(seats.administrators - (context.suspended or frozenset()))
        if seats.threshold == able > 1:
            yield Problem(
                f"All {able} administrators must sign, so one lost key locks the context for good, and "
                "none can be removed against their will. Add an administrator, or lower the threshold.",
                where=("administration", "threshold"),
            )
    for name, policy in context.policies.items():
        if policy.reference is not None:
            unread = " It has not been read, so it is not checked." if policy.text is None else ""
            yield Problem(
                f"The owner of {policy.reference.source} can change the rule of {quoted(name)} "
                f"without your approval.{unread}",
                where=("policies", name, "reference"),
            )
            if policy.reference.is_library is False:
                yield Problem(
                    f"{policy.reference.source} is not a PolicyLibrary, so the rule that it shows under "
                    f"{quoted(policy.reference.name)} may not be the one that it gives the engine.",
                    where=("policies", name, "reference"),
                )
    yield from _idle_meters(context)
    yield from _relaying_functions(context)
    for name, case in context.cases.items():
        try:
            parse_request({key: raw for key, raw in case.request.items() if key in REQUEST_KEYS}, context)
        except OndacError as error:
            yield Problem(f"The case {quoted(name)} cannot be run. {error}", where=("cases", name))


def _relaying_functions(context: Context) -> Iterator[Problem]:
    for index, binding in enumerate(context.bindings.values()):
        function, target = binding.function, context.targets.get(binding.target)
        if target is None or target.pattern is not Pattern.DELEGATION:
            continue
        relays = re.search("call|batch|exec|aggregate|multi", function.name, re.IGNORECASE)
        if relays and any(re.search(r"\bbytes\b", each.canonical) for each in function.inputs):
            yield Problem(
                f"{binding.target}.{function.name} seems to run the calls that it is given. The context sees "
                "only the outer one, so whoever it permits can act as the gateway in any function.",
                where=("bindings", index, "function"),
            )


def _idle_meters(context: Context) -> Iterator[Problem]:
    idle = set(context.meters).difference(*(binding.charges for binding in context.bindings.values()))
    for index, binding in enumerate(context.bindings.values() if idle else ()):
        try:
            nodes = nodes_of(bound_rule(context, binding))
        except OndacError:
            continue
        for meter in sorted(idle & {node.meter for node in nodes if isinstance(node, Used)}):
            yield Problem(
                f"The rule reads the meter {quoted(meter)}, which no binding charges, so it stays at 0. "
                "Add a charge.",
                where=("bindings", index, "policy"),
            )
