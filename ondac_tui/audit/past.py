"""A recorded request's rule, clause by clause, with the values of its time and never today's."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from ondac_tui.audit.entry import Entry, Kind
from ondac_tui.chain.ledger import Ledger
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Binding, Context
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy import syntax as s
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.explanation import ClauseResult, explain
from ondac_tui.policy.formatter import show
from ondac_tui.policy.normal_form import program_clauses
from ondac_tui.policy.request import Cause, Request
from ondac_tui.policy.request_codec import decode_request
from ondac_tui.policy.schema import BoundRule
from ondac_tui.policy.values import Address
from ondac_tui.printable import printable

# `undefined` is the language's third value; `unknown` is only our ignorance.
Truth = Literal["true", "false", "undefined", "unknown"]

_TRUTHS: dict[bool | None, Truth] = {True: "true", False: "false", None: "undefined"}
_UNDEFINED_OUTSIDE_STRINGS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\bundefined\b""")


@dataclass(frozen=True, slots=True)
class PastClause:
    text: str
    truth: Truth
    values: str = ""
    why: str = ""
    # The engine stopped at this clause.
    failed: bool = False
    parts: tuple[PastClause, ...] = ()


def rule_then(context: Context, binding: Binding, referenced_rule: str) -> BoundRule | None:
    """None if the text is not known, or is no valid rule."""
    policy = context.policies[binding.policy]
    if policy.reference is not None:
        policy = replace(policy, reference=replace(policy.reference, text=referenced_rule or None))
        context = replace(context, policies={binding.policy: policy})
    try:
        return bound_rule(context, binding)
    except OndacError:
        return None


def request_of(entry: Entry) -> Request:
    if entry.kind is Kind.CHANGE or entry.subject is None or entry.outcome.target is None:
        raise OndacError("This entry is an administrative change, not a request.")
    return Request(
        entry.subject, entry.outcome.target, entry.data, entry.value, decode_request(entry.request)
    )


def meters_then(entry: Entry, ledger: Ledger) -> dict[str, int]:
    """The counts that the engine read while it decided, before any charge."""
    words = {reply.data: reply.output for reply in entry.replies if reply.contract is None}
    subject = entry.parties[0].address
    found = {meter: words.get(ledger.meter_slot(meter, subject)) for meter in ledger.context.meters}
    return {
        meter: ledger.meter_count(meter, int.from_bytes(word), entry.time)
        for meter, word in found.items()
        if word
    }


def explain_past(
    entry: Entry, ledger: Ledger, bound: BoundRule, chain_id: int, names: Mapping[Address, str]
) -> list[PastClause]:
    return _Past(entry, ledger, bound, chain_id).clauses(names)


class _Past:
    def __init__(self, entry: Entry, ledger: Ledger, bound: BoundRule, chain_id: int) -> None:
        self._entry, self._bound = entry, bound
        self._meters = meters_then(entry, ledger)
        self._request = request_of(entry)
        self._replies = {(reply.contract, reply.data): reply.output for reply in entry.replies}
        env = {"time": entry.time, "block": entry.block, "chain": chain_id}
        self._world = ContextWorld(
            ledger.context,
            env,
            lambda meter, _: self._meters.get(meter),
            lambda *call: self._replies.get(call),
        )
        self._evaluator = Evaluator(bound, self._request, self._world)
        self._unknown = [node for node in s.walk(bound.rule) if self._is_unknown(node)]

    def clauses(self, names: Mapping[Address, str]) -> list[PastClause]:
        results = explain(self._bound, self._request, self._world, names)
        first_charge = len(results) - len(self._bound.charges)
        failed_spans, failed_charge = self._failure()
        clauses = [
            replace(self._clause(each), failed=any(_within(span, each.span) for span in failed_spans))
            for each in results[:first_charge]
            # The gateway's event of a permit leaves out the request parameters, which were not missing.
            if each.span != s.NOWHERE or self._entry.kind is Kind.DENIED
        ]
        for result, (meter, term) in zip(results[first_charge:], self._bound.charges, strict=True):
            unknown = [node for node in (s.Used(meter), *s.walk(term)) if self._is_unknown(node)]
            clauses.append(replace(_worded(result, unknown), failed=meter == failed_charge))
        if self._entry.kind is Kind.PERMITTED:
            return [replace(each, truth="true") if each.truth == "unknown" else each for each in clauses]
        return clauses

    def _clause(self, result: ClauseResult) -> PastClause:
        unknown = [node for node in self._unknown if _within(node.span, result.span)]
        return replace(_worded(result, unknown), parts=tuple(map(self._clause, result.parts)))

    def _failure(self) -> tuple[list[s.Span], str]:
        """Where in the text the clause that the chain named comes from; or else the meter that it charges."""
        outcome, clauses = self._entry.outcome, program_clauses(self._bound)
        if outcome.cause is not Cause.CLAUSE_FAILED or outcome.detail >= len(clauses):
            return [], ""
        clause = clauses[outcome.detail]
        if clause.kind != "rule":
            return [], clause.name
        return [node.span for node in s.walk(clause.expression) if not s.children(node)], ""

    def _is_unknown(self, node: s.Expr) -> bool:
        match node:
            case s.Used():
                return node.meter not in self._meters
            case s.ViewCall():
                contract, data = self._evaluator.value(node.contract), self._evaluator.view_data(node)
                return (
                    isinstance(contract, Address)
                    and data is not None
                    and (contract, data) not in self._replies
                )
            case s.ParameterUse():
                return self._entry.kind is Kind.PERMITTED and self._evaluator.value(node) is None
        return False


def _worded(result: ClauseResult, unknown: list[s.Expr]) -> PastClause:
    if not unknown:
        return PastClause(result.text, _TRUTHS[result.truth], result.values, result.why)
    values = _UNDEFINED_OUTSIDE_STRINGS.sub(lambda found: found[1] or "unknown", result.values)
    if result.truth is not None:
        return PastClause(result.text, _TRUTHS[result.truth], values, result.why)
    term = printable(show(unknown[0]))
    what = "its value" if term == result.text else term
    return PastClause(result.text, "unknown", values, f"{what} at that moment is unknown")


def _within(inner: s.Span, outer: s.Span) -> bool:
    return inner != s.NOWHERE and outer.start <= inner.start and inner.end <= outer.end
