"""How costs, times and a proposal's standing are put into words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from textual.content import Content

from ondac_tui.policy.values import Address
from ondac_tui.ui.text import ACCENT, BAD, GOOD, MUTED, WARN, Part, facts, join, safe, when
from ondac_tui.workspace.review import Review
from ondac_tui.workspace.snapshot import ProposalState, ProposalView, Snapshot

_UNITS = (("d", 86_400), ("h", 3_600), ("m", 60), ("s", 1))
_ADVICE: Mapping[ProposalState, str] = {
    "open": "Press {approve} to review and approve it.",
    "ready": "It has its signatures. Press {execute} to go on.",
    "scheduled": "Until the delay is over, an administrator can cancel it with {cancel}.",
    "due": "The delay is over. Press {execute} to apply it.",
    "incomplete": "Some of its steps are not posted. Its proposer can sign the same change again.",
    "overtaken": "Another change was applied first, which voids this one. Press {restage} to restage it.",
    "expired": "It was not applied in time. Press {restage} to stage it again.",
    "cancelled": "An administrator cancelled it. Press {restage} to stage it again.",
}


def span(seconds: int, parts: int = 2) -> str:
    """Such as `2d 3h`: the `parts` largest units."""
    left, shown = max(0, seconds), list[str]()
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        if count or shown:
            shown.append(f"{count}{unit}")
    return " ".join(shown[:parts]) or "0s"


def cost(review: Review) -> Content:
    steps = "one step" if len(review.steps) == 1 else f"{len(review.steps)} steps, a transaction each"
    if review.gas is None:
        return safe(steps, MUTED)
    parts = [f"{'' if review.gas_is_exact else 'roughly '}{review.gas:,} gas", steps]
    if review.fee:
        parts.insert(1, f"about {Decimal(f'{review.fee / 10**18:.2g}'):f} ether")
    return safe(" · ".join(parts), MUTED)


def cautions(review: Review) -> list[Content]:
    return [
        *(join((" ALARM ", f"bold reverse {BAD}"), " ", (each, f"bold {BAD}")) for each in review.alarms),
        *(join(("! ", f"bold {WARN}"), (each, WARN)) for each in review.warnings),
    ]


def standing(proposal: ProposalView, now: int) -> Content:
    match proposal.state:
        case "open":
            return safe(f"○ {len(proposal.signed)} of {proposal.threshold} signed", ACCENT)
        case "ready":
            return safe("✓ approved", GOOD)
        case "scheduled":
            return safe(f"◔ due in {span((proposal.ready_at or now) - now)}", WARN)
        case "due":
            return safe("✓ due", GOOD)
        case "incomplete":
            return safe("… partly posted", WARN)
        case _:
            return safe(f"✗ {proposal.state}", WARN if proposal.state == "overtaken" else MUTED)


def advice(proposal: ProposalView, snapshot: Snapshot) -> str:
    """Holds `{action}` for keys."""
    if proposal.state == "open" and snapshot.signer and snapshot.signer.administrator in proposal.signed:
        return "You have signed. Press {signer} to switch signer, or {export} to have it signed offline."
    return _ADVICE[proposal.state]


def proposal_facts(proposal: ProposalView, snapshot: Snapshot, who: Callable[[Address], str]) -> Content:
    def listed(mark: str, colour: str, people: Iterable[Address]) -> Content:
        return join(*(join((mark, colour), safe(name)) for name in sorted(map(who, people))), sep="  ")

    now = snapshot.now
    rows: list[tuple[str, Part]] = [("State", standing(proposal, now))]
    if proposal.proposer:
        rows.append(("Proposed", safe(f"by {who(proposal.proposer)}, in block {proposal.block:,}")))
    if not proposal.is_open:
        return facts(rows)
    rows.append(("Signed", listed("✓ ", GOOD, proposal.signed) or "nobody whose key counts today"))
    if (missing := proposal.threshold - len(proposal.signed)) > 0:
        rows.append(("Needs", join(f"{missing} of  ", listed("○ ", MUTED, proposal.waiting))))
    if proposal.lapsed:
        rows.append(("Lapsed", join(listed("✗ ", BAD, proposal.lapsed), (" (key or seat is gone)", MUTED))))
    if proposal.state == "scheduled" and proposal.ready_at:
        rows.append(("Delay", join((f"{span(proposal.ready_at - now, 4)} left", f"bold {WARN}"))))
        rows.append(("Due", when(proposal.ready_at)))
    elif snapshot.delay and proposal.state != "due":
        rows.append(("Delay", f"{span(snapshot.delay)}, once approved"))
    rows.append(("Expires", join(f"in {span(proposal.expiry - now)}", (f"  {when(proposal.expiry)}", MUTED))))
    return facts(rows)
