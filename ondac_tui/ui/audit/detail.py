"""One entry in full: a request with the policy of its time, or a change with its diff."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Static

from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import Address
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.text import BAD, GOOD, MUTED, STRONG, WARN, Part, facts, hanging, join, safe, verdict, when
from ondac_tui.ui.widgets.diff import DiffView
from ondac_tui.ui.widgets.panel import Detail as DetailPanel
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.workspace.audit import Detail, Evidence, Kind, PastClause

_MARKS = {"true": ("✓", GOOD), "false": ("✗", BAD), "undefined": ("✗", BAD), "unknown": ("?", WARN)}
_EVIDENCE = {
    Evidence.EVENT: "the gateway's event",
    Evidence.TRACE: "a call trace",
    Evidence.INFERRED: "replay (inferred)",
}
_LABEL_WIDTH = 9
_LONGEST_PARAMETER = 400


class RequestView(DetailPanel):
    def __init__(self) -> None:
        super().__init__(title="Entry", id="audit-request")
        self._detail: Detail | None = None

    def present(self, detail: Detail) -> None:
        self._detail = detail
        self.set_title("Request", detail.entry.outcome.policy)
        self.on_resize()
        self.scroll_home(animate=False)

    def explain(self, note: Content) -> None:
        self._detail = None
        self.set_title("Entry")
        self.show(note)

    def on_resize(self) -> None:
        if self._detail:
            lines = _request_lines(self._detail, max(40, self.content_size.width - 1), self.shell.show_hex)
            self.show(Content("\n").join(lines))


class ChangeView(Panel):
    DEFAULT_CSS = "ChangeView > Static { height: auto; padding: 0 1; }"

    def __init__(self) -> None:
        super().__init__(title="Change", id="audit-change")
        self._facts = Static()
        self.differences = DiffView()

    def compose(self) -> ComposeResult:
        yield self._facts
        yield self.differences

    def present(self, detail: Detail, *, show_hex: bool) -> None:
        entry = detail.entry
        signers = ", ".join(str(party.address) if show_hex else party.label for party in entry.parties)
        rows: list[tuple[str, Part]] = [("signers", safe(signers, STRONG))] if signers else []
        rows += [("time", f"{when(entry.time)}, block {entry.block:,}"), ("tx", f"0x{entry.tx.hex()}")]
        note = f"revision {detail.revision} · proposal {detail.proposal[:10]}" if detail.proposal else ""
        self.set_title("Change", note)
        self._facts.update(facts(rows))
        self.differences.show(detail.differences)
        self.differences.move_to(0)


def _request_lines(detail: Detail, width: int, show_hex: bool) -> Iterator[Content]:
    entry, outcome = detail.entry, detail.entry.outcome
    yield from hanging(join(verdict(entry.kind is Kind.PERMITTED), "  "), _headline(detail), width)
    for caveat in detail.caveats:
        yield from hanging(safe("! ", f"bold {WARN}"), safe(caveat, WARN), width)
    for clause in detail.clauses:
        yield from _clause_lines(clause, width, 0)
    yield Content("")
    for label, value in _facts(detail, show_hex):
        yield from hanging(safe(f"{label} ".ljust(_LABEL_WIDTH), MUTED), join(value), width)
    if detail.policy and detail.rule:
        yield Content("")
        yield join(safe(outcome.policy, STRONG), (", as it was then", MUTED))
        yield highlighted(detail.rule)
        for name, parameter in detail.policy.parameters.items():
            shown = safe(parameter_text(parameter, detail.names)).truncate(_LONGEST_PARAMETER, ellipsis=True)
            yield from hanging(safe(f"${name} = ", MUTED), shown, width)


def parameter_text(parameter: Parameter, names: Mapping[Address, str]) -> str:
    value = parameter.value
    if value is None:
        return f"a {parameter.type} from the request"
    return show_value(value, names, guess_like(value) if isinstance(value, int) else None)


def _headline(detail: Detail) -> Content:
    outcome = detail.entry.outcome
    if outcome.kind is Kind.PERMITTED and not outcome.reverted:
        return safe(f"by {outcome.policy}" if outcome.policy else "")
    return safe(outcome.reason, STRONG)


def _clause_lines(clause: PastClause, width: int, indent: int) -> Iterator[Content]:
    sign, colour = _MARKS["false" if clause.failed else clause.truth]
    stop = ("  ← stopped here" if clause.failed else "", BAD)
    yield from hanging(
        safe(f"{' ' * indent}{sign} ", f"bold {colour}"), join(highlighted(clause.text), stop), width
    )
    notes = [clause.values] if clause.parts else [clause.values, clause.why]
    for note in filter(None, notes):
        yield from hanging(Content(" " * (indent + 4)), safe(note, MUTED), width)
    for part in clause.parts:
        yield from _clause_lines(part, width, min(indent + 2, width // 3))


def _facts(detail: Detail, show_hex: bool) -> Sequence[tuple[str, Part]]:
    entry, outcome = detail.entry, detail.entry.outcome

    def named(address: Address, name: str) -> Content:
        return (
            join(safe(name, STRONG), (f"  {address}", MUTED)) if name and not show_hex else safe(str(address))
        )

    rows: list[tuple[str, Part]] = [("subject", named(*entry.parties[0]))]
    if entry.key is not None:
        own = entry.key == entry.subject and not show_hex
        rows.append(("key", ("its own", MUTED) if own else named(entry.key, detail.names.get(entry.key, ""))))
    if outcome.target is not None:
        rows.append(("target", named(outcome.target, outcome.target_name)))
    rows.append(("function", safe(outcome.signature or outcome.function)))
    rows += [(f"  {name}"[:24], value) for name, value in detail.arguments]
    if entry.value:
        rows.append(("value", show_value(entry.value, like="ether")))
    if show_hex:
        rows += [
            (name, f"0x{raw.hex()}")
            for name, raw in (("data", entry.data), ("request", entry.request))
            if raw
        ]
    rows.append(("time", f"{when(entry.time)}, block {entry.block:,}"))
    return [*rows, ("tx", f"0x{entry.tx.hex()}"), ("found by", _EVIDENCE[outcome.evidence])]
