"""`completion`: the script that teaches a shell our commands."""

from __future__ import annotations

import click
from click.shell_completion import get_completion_class

from ondac_tui.cli.options import json_option
from ondac_tui.cli.output import Output


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@json_option
def completion(shell: str, out: Output) -> None:
    """Print a shell's completion script.

    For example, put this in ~/.bashrc: eval "$(ondac-tui completion bash)"
    """
    completer = get_completion_class(shell)
    assert completer is not None
    root = click.get_current_context().find_root().command
    script = completer(root, {}, "ondac-tui", "_ONDAC_TUI_COMPLETE").source()
    out.result({"shell": shell, "script": script}, script)
