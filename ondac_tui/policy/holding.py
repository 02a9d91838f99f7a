"""Whether a checked rule is true, prepared once to be asked many times.

Only true permits, so `and` and `or` need not tell false from undefined. Every term is still the evaluator's.
"""

from __future__ import annotations

from collections.abc import Callable

from ondac_tui.policy import syntax as s
from ondac_tui.policy.evaluator import Evaluator

Test = Callable[[Evaluator], bool]


class Tests:
    """Makes the tests of one rule. Equal terms become one node, which an evaluator works out once."""

    def __init__(self) -> None:
        self._shared: dict[s.Expr, s.Expr] = {}

    def of(self, node: s.Expr) -> Test:
        match node:
            case s.Logic(operator="and"):
                return _every([self.of(each) for each in node.operands])
            case s.Logic(operator="or"):
                return _some([self.of(each) for each in node.operands])
            case s.Compare(operator="==", right=s.Constant(value=value)):
                return self._among(node.left, frozenset({value}))
            case s.Compare(operator="in") if (constants := s.constants_of(node.right)) is not None:
                return self._among(node.left, frozenset(constants))
        shared = self._share(node)
        return lambda evaluator: evaluator.value(shared) is True

    def _among(self, term: s.Expr, values: frozenset[object]) -> Test:
        shared = self._share(term)
        return lambda evaluator: evaluator.value(shared) in values

    def _share(self, node: s.Expr) -> s.Expr:
        return self._shared.setdefault(node, node)


# Plain loops, since `all` and `any` over a generator take twice as long.
def _every(tests: list[Test]) -> Test:
    def holds(evaluator: Evaluator) -> bool:
        for test in tests:  # noqa: SIM110
            if not test(evaluator):
                return False
        return True

    return holds


def _some(tests: list[Test]) -> Test:
    def holds(evaluator: Evaluator) -> bool:
        for test in tests:  # noqa: SIM110
            if test(evaluator):
                return True
        return False

    return holds
