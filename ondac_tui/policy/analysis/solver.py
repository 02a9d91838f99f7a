"""The only module that talks to Z3. Each `Prover` has a Z3 context of its own, and belongs to one thread."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.policy.analysis.smt import Assignment, Script, Undecided

QUESTION_SECONDS = 5.0
_LONGEST_EXAMPLE = 65_536


class Cancelled(OndacError):
    def __init__(self) -> None:
        super().__init__("The analysis was cancelled.")


class Cancellation:
    """Lets another thread stop an analysis, even in the middle of a question."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cancelled = False
        self._interrupt: Callable[[], None] | None = None

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            if self._interrupt:
                self._interrupt()

    def check(self) -> None:
        if self._cancelled:
            raise Cancelled

    @contextmanager
    def interrupting(self, interrupt: Callable[[], None]) -> Iterator[None]:
        with self._lock:
            self.check()
            self._interrupt = interrupt
        try:
            yield
        finally:
            with self._lock:
                self._interrupt = None
        self.check()


class Prover:
    """Asks questions of at most `seconds` each, and of at most `total_seconds` together."""

    def __init__(
        self,
        seconds: float = QUESTION_SECONDS,
        total_seconds: float = float("inf"),
        cancellation: Cancellation | None = None,
    ) -> None:
        self.cancellation = cancellation or Cancellation()
        self._seconds = seconds
        self._deadline = time.monotonic() + total_seconds

    def seconds_left(self) -> float:
        """The time for the next question; `Undecided` if there is none."""
        self.cancellation.check()
        left = min(self._seconds, self._deadline - time.monotonic())
        if left <= 0:
            raise Undecided
        return left

    @cached_property
    def z3(self) -> Any:
        import z3

        return z3

    @cached_property
    def context(self) -> Any:
        context = self.z3.Context()
        # The garbage collector may free this context's objects from any thread.
        self.z3.Z3_enable_concurrent_dec_ref(context.ref())
        return context


class Session:
    """Questions about one script, which may grow between them."""

    def __init__(self, prover: Prover, script: Script) -> None:
        self._prover, self._script = prover, script
        self._solver = prover.z3.SimpleSolver(ctx=prover.context)
        # Z3 would otherwise take Ctrl-C for itself and answer "unknown".
        self._solver.set("ctrl_c", False)
        self._symbols: dict[str, Any] = {}

    def possible(self, *formulas: str) -> bool:
        """Whether the formulas can all hold. Raises `Undecided` or `Cancelled`."""
        return self._check([self._script.observe("Bool", formula) for formula in formulas])

    def solution(self) -> Assignment:
        """The solution of the last question, which must have been possible."""
        return _Model(self._prover, self._solver.model())

    def preferred_solution(self, goal: str, wishes: Sequence[str]) -> Assignment | None:
        """A solution of a possible goal that grants many wishes, the earlier ones first."""
        required = self._script.observe("Bool", goal)
        kept = [self._script.observe("Bool", wish) for wish in wishes]
        try:
            while not self._check([required, *kept]):
                conflict = {each.decl().name() for each in self._solver.unsat_core()}
                blamed = [wish for wish in kept if wish in conflict]
                if not blamed:
                    return None
                kept.remove(blamed[-1])
        except Undecided:
            return None
        return self.solution()

    def _check(self, symbols: list[str]) -> bool:
        z3, context = self._prover.z3, self._prover.context
        self._solver.set("timeout", max(1, int(self._prover.seconds_left() * 1000)))
        if text := self._script.take():
            self._solver.from_string(text)
        assumed = (z3.Ast * len(symbols))()
        for index, symbol in enumerate(symbols):
            if symbol not in self._symbols:
                self._symbols[symbol] = z3.Bool(symbol, context)
            assumed[index] = self._symbols[symbol].as_ast()
        with self._prover.cancellation.interrupting(self._solver.interrupt):
            try:
                answer = z3.Z3_solver_check_assumptions(
                    context.ref(), self._solver.solver, len(symbols), assumed
                )
            except z3.Z3Exception:
                # Some limits end the search with an error rather than with "unknown".
                answer = z3.Z3_L_UNDEF
        if answer == z3.Z3_L_UNDEF:
            raise Undecided
        return bool(answer == z3.Z3_L_TRUE)


class _Model:
    def __init__(self, prover: Prover, model: Any) -> None:
        self._z3, self._context, self._model = prover.z3, prover.context, model

    def _value(self, constant: Any) -> Any:
        return self._model.eval(constant, model_completion=True)

    def truth(self, symbol: str) -> bool:
        return bool(self._z3.is_true(self._value(self._z3.Bool(symbol, self._context))))

    def number(self, symbol: str) -> int:
        value = self._value(self._z3.Int(symbol, self._context))
        if not self._z3.is_int_value(value):
            raise Undecided
        return int(value.as_long())

    def characters(self, symbol: str) -> list[int]:
        return self._characters(self._value(self._z3.String(symbol, self._context)))

    def _characters(self, value: Any) -> list[int]:
        z3, reference = self._z3, self._context.ref()
        # Z3 may leave a long string as pieces and repetitions.
        if value.decl().name() == "str.++":
            return [character for piece in value.children() for character in self._characters(piece)]
        if value.decl().name() in ("str.power", "seq.power") and value.arg(1).as_long() <= _LONGEST_EXAMPLE:
            return self._characters(value.arg(0)) * int(value.arg(1).as_long())
        if not z3.is_string_value(value):
            raise Undecided
        contents = (ctypes.c_uint * z3.Z3_get_string_length(reference, value.as_ast()))()
        z3.Z3_get_string_contents(reference, value.as_ast(), len(contents), contents)
        return list(contents)
