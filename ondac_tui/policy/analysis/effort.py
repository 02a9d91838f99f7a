"""Terms that are kept from the solver: Z3 ignores its time limit while it multiplies polynomials."""

from __future__ import annotations

from ondac_tui.policy.analysis.smt import Undecided
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.syntax import Arithmetic, Constant, Expr, ParameterUse, walk

MAX_UNKNOWN_FACTORS = 6
MAX_FACTORS = 32


def check_effort(root: Expr, schema: Schema) -> None:
    """Raises `Undecided` for a term that multiplies or divides too much."""
    # For each arithmetic node: how many unknown factors, and how many factors in all.
    sizes: dict[int, tuple[int, int]] = {}

    def size(node: Expr) -> tuple[int, int]:
        is_known = isinstance(node, Constant) or (
            isinstance(node, ParameterUse) and not schema.parameters[node.name].from_request
        )
        return sizes.get(id(node), (int(not is_known), 1))

    for node in reversed(list(walk(root))):
        if isinstance(node, Arithmetic):
            unknown, total = zip(*map(size, node.operands), strict=True)
            sizes[id(node)] = (
                (max(unknown), max(total)) if node.operators[0] in "+-" else (sum(unknown), sum(total))
            )
            if sizes[id(node)][0] > MAX_UNKNOWN_FACTORS or sizes[id(node)][1] > MAX_FACTORS:
                raise Undecided("A term multiplies or divides too many numbers for the solver.")
