"""`plan`: what would applying a context file change?"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ondac_tui.cli.options import FILE, connect, connection_options, json_option
from ondac_tui.cli.output import Output
from ondac_tui.cli.reviewing import review_json, show_cautions, show_review
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.workspace.review import Review


@click.command()
@click.argument("file", type=FILE)
@click.option("--against", type=FILE, metavar="OLD_FILE", help="Compare with this file, offline.")
@connection_options
@json_option
def plan(file: Path, against: Path | None, options: ConnectOptions, out: Output) -> None:
    """Show how a context file differs from the chain, or from another file."""
    review = _against_file(file, against) if against else _against_chain(file, options, out)
    if out.json:
        show_cautions(review, out)
        out.result(review_json(review))
    else:
        show_review(review, out)


def _against_chain(file: Path, options: ConnectOptions, out: Output) -> Review:
    with connect(options, out) as workspace:
        return workspace.changes.review(workspace.files.load(file))


def _against_file(file: Path, old_file: Path) -> Review:
    from ondac_tui.workspace.files import load_context
    from ondac_tui.workspace.offline import review_offline

    return review_offline(load_context(old_file), load_context(file))
