"""Deciding a past request again, with what is known of its world."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.deciding import ContextWorld, decide
from ondac_tui.model.requests import binding_for
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.decision import Decision
from ondac_tui.policy.evaluator import evaluate
from ondac_tui.policy.request import Cause, Request
from ondac_tui.policy.values import Address

# Asks a node; None is a call that failed.
AskView = Callable[[Address, bytes], bytes | None]


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What a rule read that is neither in the request nor in the context. A meter left out is at zero."""

    env: Mapping[str, int] = field(default_factory=dict)
    used: Mapping[str, int] = field(default_factory=dict)
    views: Mapping[tuple[Address, bytes], bytes | None] = field(default_factory=dict)


class Undecidable(OndacError):
    """The decision hangs on something that is not known here."""


class _ReplayWorld(ContextWorld):
    def __init__(self, context: Context, known: Circumstances, ask: AskView | None) -> None:
        super().__init__(context, known.env, lambda meter, _: known.used.get(meter, 0))
        self._known, self._ask = known, ask
        self.missed = ""

    def env(self, name: str) -> int | None:
        if (value := super().env(name)) is None:
            self.missed = f"`env.{name}`"
        return value

    def view(self, contract: Address, data: bytes) -> bytes | None:
        if (contract, data) in self._known.views:
            return self._known.views[contract, data]
        if self._ask is not None:
            return self._ask(contract, data)
        self.missed = f"a view call to {contract}"
        return None


def replay(context: Context, request: Request, known: Circumstances, ask: AskView | None = None) -> Decision:
    """Raises `Undecidable` rather than pass off a gap in what is known as a denial."""
    world = _ReplayWorld(context, known, ask)
    decision = decide(context, request, world)
    binding = binding_for(context, request)
    if binding and decision.cause is Cause.BROKEN_REFERENCE and context.policies[binding.policy].text is None:
        raise Undecidable("Its rule is on another contract, and has not been read.")
    if binding and world.missed and decision.cause is Cause.CLAUSE_FAILED:
        bound = bound_rule(context, binding)
        if evaluate(bound.rule, bound, request, world) is not False:
            raise Undecidable(f"It depends on {world.missed}, which it does not record.")
    return decision


@dataclass(frozen=True, slots=True)
class Recorded:
    """A request from the audit trail."""

    request: Request
    permitted: bool
    block: int
    tx: str
    circumstances: Circumstances


def flipped(
    old: Context, new: Context, records: Iterable[Recorded], ask: AskView | None = None
) -> list[Recorded]:
    """Those that `old` still decides as they went, and `new` would decide the other way."""
    found = []
    for record in records:
        try:
            was, now = (replay(each, record.request, record.circumstances, ask).permit for each in (old, new))
        except Undecidable:
            continue
        if was == record.permitted != now:
            found.append(record)
    return found
