"""`check`: is a context file valid?"""

from __future__ import annotations

from pathlib import Path

import click

from ondac_tui.cli.options import FILE, ignoring_connection, json_option
from ondac_tui.cli.output import Output
from ondac_tui.errors import OndacError
from ondac_tui.wording import count_of


@click.command()
@click.argument("file", type=FILE)
@ignoring_connection
@json_option
def check(file: Path, out: Output) -> None:
    """Validate and lint a context file, and run its saved cases, offline."""
    from ondac_tui.model.problems import Problem
    from ondac_tui.workspace.analysis import analysed
    from ondac_tui.workspace.files import read_context_file

    try:
        read = analysed(read_context_file(file))
        errors, warnings = list(read.errors), list(read.warnings)
    except OndacError as error:
        errors, warnings = [Problem(str(error), 1, 1)], []
    lines = [
        f"{file}:{problem.line or 1}:{problem.column or 1}: {kind}: {problem.message}"
        for kind, problems in (("error", errors), ("warning", warnings))
        for problem in problems
    ]
    out.result(
        {"errors": [each.to_json() for each in errors], "warnings": [each.to_json() for each in warnings]},
        [*lines, f"{file}: {count_of(len(errors), 'error')}, {count_of(len(warnings), 'warning')}."],
    )
    if errors:
        raise click.exceptions.Exit(1)
