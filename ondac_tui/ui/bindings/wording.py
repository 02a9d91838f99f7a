"""Targets and functions in words. Each state has a sign and a word, as well as a colour."""

from __future__ import annotations

from collections.abc import Iterator

from textual.content import Content

from ondac_tui.model.context import Context, Pattern
from ondac_tui.ui.bindings.rows import FunctionRow, TargetRow
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.text import BAD, GOOD, MUTED, STRONG, WARN, Part, facts, join, safe

PATTERNS = {
    Pattern.INJECTION: "it inherits Protected.sol, and asks the context",
    Pattern.DELEGATION: "it is unmodified; the gateway owns it, and forwards calls",
    Pattern.AUTHORITY: "it is AccessManaged, with the context as its authority",
}
_LOUD = f"bold reverse {BAD}"


def _mark(is_staged: bool, is_new: bool) -> Content:
    return safe(" +", GOOD) if is_staged and is_new else safe(" ●" if is_staged else "", WARN)


def target_name(row: TargetRow) -> Content:
    return join(safe(row.name), _mark(row.is_staged, row.live_name is None))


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
    if row.is_thawing:
        yield "✗ Frozen, with a thaw staged. Press {review} to sign it.", f"bold {WARN}"
    elif row.is_frozen:
        yield "✗ Frozen: every request is denied. Press {freeze} to stage a thaw.", f"bold {BAD}"
    if row.is_held:
        yield "✗ Held: every request is denied until a change is finished. Press {review}.", f"bold {WARN}"
    if row.live_name is None:
        yield "+ Not on the chain yet. Press {review} to sign it.", WARN


def target_facts(row: TargetRow) -> Content:
    bound = sum(each.binding is not None for each in row.functions)
    pattern = row.target.pattern
    counts = join(f"{bound} bound", (f", {row.unbound} unbound" if row.unbound else "", f"bold {WARN}"))
    return facts(
        [
            ("address", str(row.target.address)),
            ("pattern", join(pattern.value, (f": {PATTERNS[pattern]}", MUTED))),
            ("functions", counts),
        ]
    )


def function_notes(row: FunctionRow) -> Iterator[tuple[str, str]]:
    if row.binding is None and row.live is None:
        yield (
            "No policy: the context denies it, if the contract asks. Press {bind} to bind one.",
            WARN if row.wants_policy else MUTED,
        )
    elif row.is_staged:
        yield "● Staged, and not signed yet. Press {review} to sign.", WARN


def function_facts(row: FunctionRow, context: Context) -> Content:
    listed: list[tuple[str, Part]] = []
    if binding := row.binding:
        policy = context.policies[binding.policy]
        about = safe(f"  {policy.description}", MUTED) if policy.description else ""
        listed.append(("policy", join(safe(binding.policy, STRONG), about)))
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
    listed.append(("selector", f"0x{row.key.selector.hex()}"))
    return facts(listed)
