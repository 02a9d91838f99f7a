"""Administrative events as entries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ondac_tui.audit.entry import Entry, Evidence, Kind, Outcome, Party
from ondac_tui.audit.timeline import Timeline
from ondac_tui.chain.abi import from_hex
from ondac_tui.chain.records import NO_STEP, Event
from ondac_tui.model.context import Context
from ondac_tui.model.diff import Difference, changed_keys, diff
from ondac_tui.model.identity import address_book
from ondac_tui.printable import printable
from ondac_tui.wording import shortened

_NAMED_DIFFERENCES = 3
_SUMMARY_LENGTH = 160
_SEARCHED_LENGTH = 4000


def states_around(timeline: Timeline, serial: int) -> tuple[Context, Context]:
    before = timeline.ledger_at(serial - 1).context if serial > 1 else Context()
    return before, timeline.ledger_at(serial).context


def change_entry(timeline: Timeline, event: Event, time: int) -> Entry:
    before, after = states_around(timeline, event.serial)
    differences = diff(before, after)
    summary, signers = _summary(differences), []
    if event.name == "Created":
        summary = "the context was created"
    elif event.name == "Frozen":
        signers = [event.fields["administrator"]]
    else:
        steps = timeline.steps_of(event) if not event.fields["signers"] else [event]
        signers = steps[0].fields["signers"]
        if len(steps) > 1 or event.fields["next"] != NO_STEP:
            summary = f"step {len(steps)}: {summary}"
    names = {**address_book(after), **address_book(before)}
    outcome = Outcome(
        Kind.CHANGE, Evidence.EVENT, summary, touches=tuple(sorted(set(_touches(before, after))))
    )
    parties = tuple(Party(signer, names.get(signer, "")) for signer in signers)
    searched = printable(", ".join(each.name for each in differences)[:_SEARCHED_LENGTH])
    return Entry(
        event.block, time, from_hex(event.transaction), outcome, parties, event.serial, arguments=searched
    )


def _summary(differences: Sequence[Difference]) -> str:
    if not differences:
        return "nothing that shows in a diff"
    first = differences[0]
    if len(differences) == 1 and first.kind == "changed" and first.old_rule == first.new_rule:
        before, after = (first.renamed_from, first.name) if first.renamed_from else (first.old, first.new)
        text = f"{'renamed' if first.renamed_from else first.name + ':'} {before} → {after}"
    else:
        text = ", ".join(_phrase(each) for each in differences[:_NAMED_DIFFERENCES])
    text = shortened(text, _SUMMARY_LENGTH)
    more = len(differences) - _NAMED_DIFFERENCES
    return printable(f"{text} and {more:,} more" if more > 0 else text)


def _phrase(difference: Difference) -> str:
    verbs = {
        ("frozen", "added"): "froze",
        ("frozen", "removed"): "thawed",
        ("suspended", "added"): "suspended",
        ("suspended", "removed"): "reinstated",
        ("bindings", "added"): "bound",
        ("bindings", "removed"): "unbound",
    }
    return f"{verbs.get((difference.section, difference.kind), difference.kind)} {difference.name}"


def _touches(before: Context, after: Context) -> Iterator[tuple[str, str]]:
    yield from (("policy", name) for name in changed_keys(before.policies, after.policies))
    targets = {
        *changed_keys(before.targets, after.targets),
        *(before.frozen or set()) ^ (after.frozen or set()),
    }
    for key in changed_keys(before.bindings, after.bindings):
        targets.add(key.target)
        for binding in filter(None, (before.bindings.get(key), after.bindings.get(key))):
            function = binding.function
            yield "policy", binding.policy
            yield from (("function", name) for name in (function.name, function.canonical))
            yield "function", f"0x{function.selector.hex()}"
    for name in targets:
        yield "target", name
        for target in filter(None, (before.targets.get(name), after.targets.get(name))):
            yield "target", target.address.hex
