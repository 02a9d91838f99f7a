"""How far a rule lets a meter count, so that what is left can be shown."""

from __future__ import annotations

from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.normal_form import normalise
from ondac_tui.policy.syntax import Arithmetic, Compare, Expr, Used


def meter_cap(meter: str, evaluator: Evaluator) -> int | None:
    """The tightest bound that a clause such as `used.daily + args.amount <= $cap` sets; None if none does."""
    caps = []
    for clause in normalise(evaluator.bound.rule):
        if not (isinstance(clause, Compare) and clause.operator in ("<", "<=", ">", ">=")):
            continue
        small, large = (clause.left, clause.right) if "<" in clause.operator else (clause.right, clause.left)
        addends = _addends(small)
        if sum(isinstance(each, Used) and each.meter == meter for each in addends) != 1:
            continue
        if isinstance(bound := evaluator.value(large), int):
            # Alone, the count is that before this call; in a sum, that after it.
            caps.append(bound + ("=" in clause.operator) - (len(addends) > 1))
    return min(caps, default=None)


def _addends(node: Expr) -> tuple[Expr, ...]:
    return node.operands if isinstance(node, Arithmetic) and set(node.operators) == {"+"} else (node,)
