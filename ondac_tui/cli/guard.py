"""`probe` and `contracts`: guarding contracts of one's own."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from textwrap import indent

import click

from ondac_tui.cli.options import FILE, connect, connection_options, json_option
from ondac_tui.cli.output import Output
from ondac_tui.model.context import BindingKey, Context
from ondac_tui.workspace.guard_findings import Finding, Guarded
from ondac_tui.workspace.guard_sources import write_sources
from ondac_tui.workspace.options import ConnectOptions

_COLOURS = {Guarded.ENFORCED: "green", Guarded.UNKNOWN: "yellow"}


@click.command()
@click.argument("names", metavar="[TARGET[.FUNCTION]]...", nargs=-1)
@click.option("--require-enforced", is_flag=True, help="Exit with 1 unless every binding is enforced.")
@connection_options
@json_option
def probe(names: tuple[str, ...], require_enforced: bool, options: ConnectOptions, out: Output) -> None:
    """Find out, by simulation, whether each bound function is really guarded."""
    from ondac_tui.workspace.guard import Guard

    with connect(options, out) as workspace:
        live = workspace.snapshot.live
        findings = Guard(workspace).probe(
            _chosen(live, names), lambda step: out.busy(step.text), staged=False
        )
    functions = {key: live.bindings[key].function.canonical for key in findings}
    out.result(
        {"bindings": [{"function": functions[key], **each.to_json()} for key, each in findings.items()]}
    )
    if not findings:
        out.warn("No function is bound, so there is nothing to probe.")
    if not out.json:
        for key, finding in findings.items():
            _show(f"{key.target}.{functions[key]}", finding, out)
    if require_enforced and {each.state for each in findings.values()} != {Guarded.ENFORCED}:
        raise click.exceptions.Exit(1)


@click.command()
@click.argument("folder", type=FILE)
@click.option("--force", is_flag=True, help="Replace files that differ.")
@json_option
def contracts(folder: Path, force: bool, out: Output) -> None:
    """Write Protected.sol, and the files that go with it, into a folder of your project."""
    written = [str(path) for path in write_sources(folder, replace=force)]
    out.result({"files": written}, written)


def _chosen(context: Context, names: Sequence[str]) -> list[BindingKey]:
    from ondac_tui.model.problems import unknown

    by_name: dict[str, list[BindingKey]] = {name: [] for name in context.targets}
    for key, binding in context.bindings.items():
        for function in ("", f".{binding.function.name}", f".{binding.function.canonical}"):
            by_name.setdefault(key.target + function, []).append(key)
    for name in names:
        if name not in by_name:
            raise unknown("target or bound function", name, by_name)
    keys = {key for name in names for key in by_name[name]} if names else context.bindings.keys()
    return sorted(keys, key=lambda key: (key.target, context.bindings[key].function.canonical))


def _show(name: str, finding: Finding, out: Output) -> None:
    out.line(f"{name}: {finding.state.words}", _COLOURS.get(finding.state, "red"))
    for sentence in (finding.evidence, *finding.notes):
        out.line(f"  {sentence}")
    for instruction in finding.instructions:
        out.line(f"  {instruction.title}:")
        out.line(indent(instruction.text, " " * 6))
