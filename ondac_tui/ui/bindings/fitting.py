"""Whether a policy can guard a function, checked as it is bound."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ondac_tui.model.context import Binding, Context
from ondac_tui.model.rules import bound_rule
from ondac_tui.model.validation import policy_problems
from ondac_tui.policy.diagnostics import RuleError
from ondac_tui.policy.function import Input, input_names, readable_type
from ondac_tui.policy.values import Type
from ondac_tui.ui.dialogs.form import FieldError


def check_fit(context: Context, binding: Binding) -> None:
    """The error is named for the part at fault: `policy`, `resource` or `charge.METER`."""
    call = binding.function.name
    try:
        # Validation lets a referenced rule's faults pass as warnings; a new binding should have none.
        if context.policies[binding.policy].text is not None:
            bound_rule(context, binding)
    except RuleError as error:
        part = "policy" if error.part == "rule" else error.part
        cause = error.cause if call in error.cause else f"{call}: {error.cause}"
        raise FieldError(part, cause, error.remedy) from None
    for problem in policy_problems(replace(context, bindings={binding.key: binding}), binding.policy):
        part = ".".join(map(str, problem.where[2:])) if problem.where[0] == "bindings" else "policy"
        raise FieldError(part, problem.message)


def readable_arguments(inputs: tuple[Input, ...], above: str = "args") -> Iterator[tuple[str, Type]]:
    """Each as a rule spells it."""
    for name, each in zip(input_names(inputs), inputs, strict=True):
        if each.type == "tuple":
            yield from readable_arguments(each.components, f"{above}.{name}")
        elif kind := readable_type(each.type):
            yield f"{above}.{name}", kind
