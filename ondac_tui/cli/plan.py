"""`plan`: what would applying a context file change?"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ondac_tui.cli.analysis import access_of
from ondac_tui.cli.options import FILE, connect, connection_options, json_option
from ondac_tui.cli.output import Output
from ondac_tui.cli.reviewing import review_json, show_cautions, show_review
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.workspace.review import Review


@click.command()
@click.argument("file", type=FILE)
@click.option("--against", type=FILE, metavar="OLD_FILE", help="Compare with this file, offline.")
@click.option(
    "--fail-on-wider", is_flag=True, help="Exit with 1 if access widens, or cannot be shown not to."
)
@connection_options
@json_option
def plan(file: Path, against: Path | None, fail_on_wider: bool, options: ConnectOptions, out: Output) -> None:
    """Show how a context file differs from the chain, or from another file, and what that does to access."""
    if against:
        review = _against_file(file, against)
        access = access_of(review, out)
    else:
        with connect(options, out) as workspace:
            review = workspace.changes.review(workspace.files.load(file))
            access = access_of(review, out, workspace)
    if out.json:
        show_cautions(review, out)
        for broken in access.broken_cases:
            out.warn(str(broken))
        out.result(review_json(review, access))
    else:
        show_review(review, access, out)
    if fail_on_wider and access.widens:
        out.note(f"error: --fail-on-wider: {access.summary}.", "red")
        raise click.exceptions.Exit(1)


def _against_file(file: Path, old_file: Path) -> Review:
    from ondac_tui.workspace.files import load_context
    from ondac_tui.workspace.offline import review_offline

    return review_offline(load_context(old_file), load_context(file))
