"""All that can be said about one entry."""

from __future__ import annotations

from dataclasses import dataclass

from ondac_tui.audit.arguments import argument_rows
from ondac_tui.audit.changes import states_around
from ondac_tui.audit.entry import Entry, Evidence, Kind
from ondac_tui.audit.past import PastClause, explain_past, rule_then
from ondac_tui.audit.timeline import Timeline
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.programs import program_for
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Binding, BindingKey, Context, Policy
from ondac_tui.model.diff import Difference, diff
from ondac_tui.model.identity import Names, address_book
from ondac_tui.policy.request import Cause
from ondac_tui.policy.signature import parse_function

# The other causes deny before the rule is looked at.
_RULE_WAS_READ = (Cause.NONE, Cause.CLAUSE_FAILED, Cause.MISSING_PARAMETER)


@dataclass(frozen=True, slots=True)
class Detail:
    entry: Entry
    # The context and its names at the entry's time.
    context: Context
    names: Names
    arguments: tuple[tuple[str, str], ...] = ()
    policy: Policy | None = None
    # With its comments; None if there was none, or if a referenced text cannot be known.
    rule: str | None = None
    clauses: tuple[PastClause, ...] = ()
    # How far to trust the above.
    caveats: tuple[str, ...] = ()
    differences: tuple[Difference, ...] = ()
    proposal: str = ""
    revision: int | None = None


def detail_of(entry: Entry, timeline: Timeline, chain_id: int, *, named: bool = True) -> Detail:
    if entry.kind is Kind.CHANGE:
        before, after = states_around(timeline, entry.serial)
        fields = timeline.events[entry.serial - 1].fields
        proposal = f"0x{fields['proposal'].hex()}" if "proposal" in fields else ""
        differences = tuple(diff(before, after))
        return Detail(
            entry, after, {}, differences=differences, proposal=proposal, revision=fields.get("revision")
        )

    outcome = entry.outcome
    ledger = timeline.ledger_at(entry.serial) if entry.serial else None
    context = ledger.context if ledger else Context()
    names = address_book(context) if named else {}
    function = parse_function(outcome.signature) if outcome.signature else None
    arguments = tuple(argument_rows(function, entry.data, entry.request, names))
    caveats = _caveats(entry, timeline)
    binding = context.bindings.get(BindingKey(outcome.target_name, outcome.selector))
    if ledger is None or binding is None:
        return Detail(entry, context, names, arguments, caveats=tuple(caveats))

    policy, bound = context.policies[binding.policy], rule_then(context, binding, outcome.referenced_rule)
    rule = outcome.referenced_rule or policy.rule or None
    clauses = (
        explain_past(entry, ledger, bound, chain_id, names)
        if bound and outcome.cause in _RULE_WAS_READ
        else []
    )
    if rule is None:
        caveats.append("The rule was on another contract, and its text at that time is unknown.")
    elif policy.reference is None and not _was_enforced(ledger, binding):
        caveats.append(
            "This text does not match the program that was enforced, so its clauses prove nothing."
        )
    return Detail(entry, context, names, arguments, policy, rule, tuple(clauses), tuple(caveats))


def _caveats(entry: Entry, timeline: Timeline) -> list[str]:
    outcome, caveats = entry.outcome, []
    if outcome.evidence is Evidence.INFERRED:
        caveats.append(
            "Inferred: the failed transaction was run again on the state before its block. "
            "An earlier transaction in the same block may have made it fail for another reason."
        )
        if any(event.block == entry.block for event in timeline.events[entry.serial :]):
            caveats.append("The context was changed in this very block; the policy shown is the one before.")
    if not entry.serial:
        caveats.append("The transaction changed the context and then undid that, so the policy is unknown.")
    elif not outcome.target_name:
        caveats.append(
            "This address was no target of the context. Any caller can name any subject in a request."
        )
    return caveats


def _was_enforced(ledger: Ledger, binding: Binding) -> bool:
    try:
        compiled = program_for(ledger.context, binding, ledger.links(binding.policy))
    except (OndacError, KeyError):
        return False
    return compiled == ledger.program(binding.key)
