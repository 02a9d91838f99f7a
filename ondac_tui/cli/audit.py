"""`ondac-tui audit`: bring the index up to date and print it."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from ondac_tui.cli.options import connect, connection_options, json_option
from ondac_tui.cli.output import Output, echo
from ondac_tui.errors import OndacError
from ondac_tui.wording import iso_time
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.workspace.audit import AuditTrail, Entry, Filter, Selection, Statistics, Status

_POLL_SECONDS = 1.0
_LONGEST_RETRY_SECONDS = 30.0
_BAR_WIDTH = 40


@click.command()
@click.option(
    "--denied", is_flag=True, help="Denials. The three outcomes can be combined; the default is all."
)
@click.option("--permitted", is_flag=True, help="Permitted requests.")
@click.option("--changes", is_flag=True, help="Administrative changes.")
@click.option(
    "--subject", default="", metavar="ID", help="A subject or a signer: a name, an address or a DID."
)
@click.option("--target", default="", metavar="NAME", help="A target's name or address.")
@click.option("--function", default="", metavar="NAME", help="A function's name, signature or selector.")
@click.option("--policy", default="", metavar="NAME", help="The policy's name at the time.")
@click.option("--since", default="", metavar="TIME", help="An age such as 2h, or a date, or a date and time.")
@click.option("--until", default="", metavar="TIME", help="The same, for the end.")
@click.option("--search", multiple=True, metavar="TEXT", help="Free text. May be repeated; all must occur.")
@click.option("--limit", type=click.IntRange(0), metavar="N", help="Only the newest N entries.")
@click.option("--follow", is_flag=True, help="Keep running, and print entries as they arrive.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe in a spreadsheet.")
@click.option("--stats", is_flag=True, help="Denials over time, and the most denied subjects and clauses.")
@click.option("--rebuild", is_flag=True, help="Empty the index first.")
@connection_options
@json_option
def audit(
    options: ConnectOptions,
    out: Output,
    *,
    denied: bool,
    permitted: bool,
    changes: bool,
    search: tuple[str, ...],
    limit: int | None,
    follow: bool,
    as_csv: bool,
    stats: bool,
    rebuild: bool,
    **fields: str,
) -> None:
    """Print denials, permits and administrative changes, oldest first."""
    if as_csv and out.json:
        raise click.UsageError("Choose either --csv or --json.")
    if stats and (as_csv or follow or limit is not None):
        raise click.UsageError("--stats cannot be combined with --csv, --follow or --limit.")
    from ondac_tui.workspace.audit import AuditTrail
    from ondac_tui.workspace.audit_filter import make_filter

    chosen = {"denied": denied, "permitted": permitted, "change": changes}
    fields["is"] = ",".join(kind for kind, is_chosen in chosen.items() if is_chosen)
    with connect(options, out) as workspace, AuditTrail(workspace) as trail:
        wanted = make_filter(fields, list(search), workspace.snapshot)
        if rebuild:
            trail.forget()
        status = trail.sync(out.progress)
        for blind_spot in status.blind_spots:
            out.warn(blind_spot)
        if stats:
            _print_statistics(trail.statistics(wanted), out)
            return
        printer, selection = _Printer(out, as_csv), trail.select(wanted)
        printer.print(selection.oldest_first(limit))
        if follow:
            _follow(trail, wanted, printer, status, selection)
        elif not selection.count and not (out.json or as_csv):
            out.line("No entries match.")


@dataclass
class _Printer:
    out: Output
    as_csv: bool
    has_header: bool = False

    def print(self, entries: Iterable[Entry]) -> None:
        from ondac_tui.workspace.audit import csv_lines, json_lines

        if self.as_csv:
            # As bytes, so that Windows does not double the rows' carriage returns.
            for line in csv_lines(entries, header=not self.has_header):
                echo(line.encode(), nl=False)
            self.has_header = True
        elif self.out.json:
            for line in json_lines(entries):
                echo(line, nl=False)
        else:
            for entry in entries:
                self.out.line(_line(entry))


def _follow(trail: AuditTrail, wanted: Filter, printer: _Printer, status: Status, printed: Selection) -> None:
    """Until interrupted. A node that goes away is waited for."""
    pause, fault, blind_spots = _POLL_SECONDS, "", len(status.blind_spots)
    try:
        while True:
            time.sleep(pause)
            try:
                status = trail.sync()
                selection, taken_back = trail.select_since(wanted, printed.version)
                entries = list(selection.oldest_first())
            except OndacError as error:
                if error.cause != fault:
                    printer.out.warn(f"{error.cause} Trying again.")
                pause, fault = min(2 * pause, _LONGEST_RETRY_SECONDS), error.cause
                continue
            if taken_back:
                printer.out.warn(
                    f"The chain was reorganised: the index took back its last {taken_back:,} entries. "
                    "Those that are still on the chain are printed again."
                )
            if len(status.blind_spots) > blind_spots:
                printer.out.warn(" ".join(status.blind_spots))
            printer.print(entries)
            pause, fault, blind_spots, printed = _POLL_SECONDS, "", len(status.blind_spots), selection
    except KeyboardInterrupt:
        return


def _line(entry: Entry) -> str:
    from ondac_tui.workspace.audit import Evidence, Kind

    outcome = entry.outcome
    call = (
        "" if entry.kind is Kind.CHANGE else f"{outcome.target_label}.{outcome.function}({entry.arguments})"
    )
    reason = "" if outcome.reason == entry.kind else outcome.reason
    inferred = "(inferred)" if outcome.evidence is Evidence.INFERRED else ""
    parts = (
        iso_time(entry.time),
        f"block {entry.block}",
        f"{entry.kind:9}",
        entry.who,
        call,
        reason,
        inferred,
    )
    return "  ".join(filter(None, parts))


def _print_statistics(found: Statistics, out: Output) -> None:
    bars = [(iso_time(found.start + index * found.step), count) for index, count in enumerate(found.bars)]
    if out.json:
        summary = {
            "denials": found.denials,
            "step": found.step,
            "over_time": [{"from": start, "denials": count} for start, count in bars],
            "subjects": [
                {"subject": str(party.address), "name": party.name or None, "denials": count}
                for party, count in found.subjects
            ],
            "clauses": [
                {"policy": policy or None, "clause": clause, "denials": count}
                for policy, clause, count in found.clauses
            ],
        }
        out.result(summary, "")
        return
    out.line(f"Denials: {found.denials:,}")
    for start, count in bars:
        out.line(f"{start}  {count:7,}  {'#' * -(-count * _BAR_WIDTH // max(found.bars))}")
    subjects = [(party.name or str(party.address), count) for party, count in found.subjects]
    clauses = [
        (f"{policy}: {clause}" if policy else clause, count) for policy, clause, count in found.clauses
    ]
    for title, rows in (("Most denied subjects", subjects), ("Most failed clauses", clauses)):
        if rows:
            out.line("")
            out.line(title)
        for label, count in rows:
            out.line(f"{count:7,}  {label}")
