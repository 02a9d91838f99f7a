"""From a person's options to an open workspace."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from ondac_tui.errors import OndacError
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.progress import Progress, silent
from ondac_tui.workspace.settings import update_settings

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace


def open_workspace(
    options: ConnectOptions, progress: Progress = silent, *, remember: bool = False
) -> Workspace:
    """With `remember`, this becomes the connection that options naming nothing stand for."""
    from ondac_tui.workspace.connection import connect
    from ondac_tui.workspace.workspace import Workspace

    connection = connect(options, progress)
    with ExitStack() as on_failure:
        on_failure.callback(connection.close)
        workspace = Workspace(connection, progress)
        on_failure.pop_all()
    if remember:
        name = connection.profile_name
        last = None if name or connection.sandbox else workspace.profile()
        try:
            update_settings(lambda settings: replace(settings, last_name=name, last=last))
        except OndacError as error:
            workspace.notice(f"This connection is not remembered. {error}")
    return workspace
