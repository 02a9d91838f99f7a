"""Targets and functions in words. Each state has a sign and a word, as well as a colour."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from textual.content import Content

from ondac_tui.model.context import Pattern
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.text import BAD, GOOD, MUTED, STRONG, WARN, Part, facts, join, safe
from ondac_tui.wording import count_of
from ondac_tui.workspace.guard_findings import Finding, Guarded

PATTERNS = {
    Pattern.INJECTION: "it inherits Protected.sol, and asks the context",
    Pattern.DELEGATION: "it is unmodified; the gateway owns it, and forwards calls",
    Pattern.AUTHORITY: "it is AccessManaged, with the context as its authority",
}
_LOUD = f"bold reverse {BAD}"
# The worst first.
_VERDICTS = {
    Guarded.BYPASSABLE: ("✗", f"bold {BAD}"),
    Guarded.NOT_WIRED: ("✗", f"bold {BAD}"),
    Guarded.UNKNOWN: ("?", WARN),
    Guarded.ENFORCED: ("✓", GOOD),
}


def guard_cell(state: Guarded) -> Content:
    sign, style = _VERDICTS[state]
    return safe(f"{sign} {state.value}", style)


def worst(findings: Sequence[Finding]) -> Finding | None:
    return min(findings, key=lambda finding: list(_VERDICTS).index(finding.state), default=None)


def finding_lines(finding: Finding, about: str = "") -> list[Content]:
    sign, style = _VERDICTS[finding.state]
    headline = f"{sign} {finding.state.words.capitalize()}{about and f': {about}'}."
    notes = (safe(f"! {note}", WARN) for note in finding.notes)
    return [join(safe(headline, style), " ", safe(finding.evidence, MUTED)), *notes]


def _mark(is_staged: bool, is_new: bool) -> Content:
    return safe(" +", GOOD) if is_staged and is_new else safe(" ●" if is_staged else "", WARN)


def target_name(row: TargetRow) -> Content:
    if row.is_leaving:
        return join(safe(row.name, f"strike {BAD}"), (" −", BAD))
    unbound = (" !" if row.unbound else "", f"bold {WARN}")
    return join(safe(row.name), _mark(row.is_staged, row.live_name is None), unbound)


def target_alarm(row: TargetRow) -> Content | None:
    if row.has_mismatch:
        return safe(" MISMATCH ", _LOUD)
    if row.is_frozen:
        return safe(" FROZEN ", _LOUD)
    return safe(" HELD ", f"bold reverse {WARN}") if row.is_held else None


def function_name(row: FunctionRow) -> Content:
    function = row.function
    if row.binding is None and row.is_read_only:
        return safe(str(function), MUTED)
    return join(safe(function.name), safe(str(function).removeprefix(function.name), MUTED))


def policy_cell(row: FunctionRow) -> Content:
    if row.binding:
        name = safe(row.binding.policy)
    else:
        name = safe("! UNBOUND", f"bold {WARN}") if row.wants_policy else safe("unbound", MUTED)
    return join(name, _mark(row.is_staged, row.live is None))


def function_alarm(target: TargetRow, row: FunctionRow) -> Content | None:
    if row.mismatch:
        return safe(" MISMATCH ", _LOUD)
    if row.binding and target.is_frozen:
        return safe("✗ frozen", f"bold {BAD}")
    return safe("✗ held", f"bold {WARN}") if row.binding and target.is_held else None


def target_notes(row: TargetRow) -> Iterator[tuple[str, str]]:
    """Sentences and their styles. `{action}` stands for a key."""
    if row.is_leaving:
        yield "− Staged for deletion. Press {review} to sign, or {undo} to keep it.", f"bold {BAD}"
    elif row.is_thawing:
        yield "✗ Frozen, with a thaw staged. Press {review} to sign it.", f"bold {WARN}"
    elif row.is_frozen:
        yield "✗ Frozen: every request is denied. Press {freeze} to stage a thaw.", f"bold {BAD}"
    if row.is_held:
        yield "✗ Held: every request is denied until a change is finished. Press {review}.", f"bold {WARN}"
    if row.live_name is None:
        yield "+ Not on the chain yet. Press {review} to sign it.", WARN


def target_facts(row: TargetRow) -> Content:
    pattern = row.target.pattern
    names = ", ".join(each.function.name for each in row.functions if each.wants_policy)
    unbound = [join((f"! {row.unbound} unbound: ", f"bold {WARN}"), safe(names, WARN))] if names else []
    return join(
        str(row.target.address),
        join((pattern.value, STRONG), (f": {PATTERNS[pattern]}", MUTED)),
        f"{count_of(row.bound, 'function')} bound",
        *unbound,
        sep="\n",
    )


def function_notes(row: FunctionRow) -> Iterator[tuple[str, str]]:
    if row.binding is None and row.live is None:
        yield (
            "No policy: the context denies it, if the contract asks. Press {bind} to bind one.",
            WARN if row.wants_policy else MUTED,
        )
    elif row.is_staged:
        yield "● Staged, and not signed yet. Press {review} to sign.", WARN


def function_facts(row: FunctionRow) -> Content:
    listed: list[tuple[str, Part]] = []
    if (binding := row.binding) and (policy := row.policy):
        listed.append(("policy", safe(binding.policy, STRONG)))
        if policy.reference:
            listed.append(("source", (f"↗ {policy.reference.source}, whose owner can change it", WARN)))
        listed.append(("rule", highlighted((policy.text or "# not read").strip())))
        if binding.resource:
            listed.append(("resource", highlighted(binding.resource)))
        listed += [
            ("charges", join(safe(meter), (" with ", MUTED), highlighted(term)))
            for meter, term in binding.charges.items()
        ]
    if row.is_staged:
        listed.append(("on chain", safe(row.live.policy if row.live else "unbound")))
    listed += [("function", function_name(row)), ("selector", f"0x{row.key.selector.hex()}")]
    return facts(listed)
