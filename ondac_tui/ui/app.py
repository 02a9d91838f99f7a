"""The Textual app: it paints first, then connects."""

from __future__ import annotations

import asyncio
import os
import signal
import sys
from typing import TYPE_CHECKING

from textual import events
from textual.app import App

from ondac_tui.errors import OndacError
from ondac_tui.ui import themes
from ondac_tui.ui.actions import check_keymap
from ondac_tui.ui.collector import Collector
from ondac_tui.ui.connection import Connection
from ondac_tui.ui.crash import crash_report
from ondac_tui.ui.frame import Frame
from ondac_tui.ui.jobs import Jobs
from ondac_tui.ui.messages import Place
from ondac_tui.ui.type_ahead import TypeAhead, Typed
from ondac_tui.workspace.settings import Settings, load_settings

if TYPE_CHECKING:
    from rich.console import RenderableType

    from ondac_tui.workspace.options import ConnectOptions
    from ondac_tui.workspace.workspace import Workspace


class OndacApp(App[None]):
    TITLE = "OnDAC"
    ENABLE_COMMAND_PALETTE = False
    CSS = """
    * { scrollbar-size-vertical: 1; scrollbar-size-horizontal: 1; }
    Input { scrollbar-size-horizontal: 0; }
    ToastRack { margin-bottom: 1; }
    Toast { width: auto; max-width: 60; padding: 0 1; margin-top: 0; background: $panel; }
    """

    def __init__(self, source: ConnectOptions | Workspace) -> None:
        super().__init__(ansi_color=True if "NO_COLOR" in os.environ else None)
        self.animation_level = "none"
        self.show_hex = False
        self.errors: list[OndacError] = []
        self.jobs = Jobs(self.report)
        self.collector = Collector()
        self.connection = Connection(self)
        self.type_ahead = TypeAhead(self)
        self._source = source
        self._apply_settings()

    def _apply_settings(self) -> None:
        """A fault in the settings is reported, and the rest of them still apply."""
        try:
            settings = load_settings()
        except OndacError as error:
            settings = Settings()
            self.errors.append(error)
        self.remapped, bad_keys = check_keymap(settings.keys)
        self.own_themes, bad_themes = themes.load_themes(truecolor=self.has_truecolor)
        self.errors += bad_keys + bad_themes
        for theme in self.own_themes.values():
            self.register_theme(theme)
        name = settings.theme or themes.DEFAULT
        if name not in self.own_themes:
            self.errors.append(
                OndacError(f"There is no theme {name!r}.", f"Use: {', '.join(self.own_themes)}.")
            )
            name = themes.DEFAULT
        self.theme = themes.TERMINAL if self.no_color else name

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.InputEvent):
            self.collector.note_input()
        # Keys that were held back may still arrive once the screens have closed.
        if isinstance(event, Typed) and (not self.screen_stack or self.type_ahead.holds(event)):
            return
        await super().on_event(event)

    def get_default_screen(self) -> Frame:
        self.frame = Frame()
        return self.frame

    def on_mount(self) -> None:
        self.set_keymap(self.remapped)
        if not self.is_headless:
            self.collector.start(self)
        if not self.is_headless and sys.platform != "win32":
            loop = asyncio.get_running_loop()
            loop.add_signal_handler(signal.SIGTERM, self.exit)
            loop.add_signal_handler(signal.SIGHUP, self._hang_up)
            # Under `make run`, only make hears the hang-up.
            self.set_interval(0.5, self._check_terminal)
        self.call_after_refresh(self._start)

    def _start(self) -> None:
        self.connect(self._source)
        if self.errors:
            self.frame.action_errors()

    def _check_terminal(self) -> None:
        if not os.isatty(0):
            self._hang_up()

    def _hang_up(self) -> None:
        # The terminal is gone, and a write to it would stop the thread that Textual waits for.
        with open(os.devnull, "w") as nowhere:
            for stream in (1, 2):
                os.dup2(nowhere.fileno(), stream)
        self.exit()

    def exit(self, result: None = None, return_code: int = 0, message: RenderableType | None = None) -> None:
        # Textual detaches the widgets now and cancels the flows later. One that resumed between would fail.
        self.workers.cancel_all()
        super().exit(result, return_code, message)

    def _print_error_renderables(self) -> None:
        """Textual's report of a crash shows every local variable, a password too."""

    @property
    def crash(self) -> Exception | None:
        return self._exception

    def on_unmount(self) -> None:
        self.jobs.stop()

    @property
    def has_truecolor(self) -> bool:
        return self.console.color_system != "256"

    @property
    def workspace(self) -> Workspace | None:
        return self.connection.workspace

    def connect(self, source: ConnectOptions | Workspace) -> None:
        self.connection.open(source)

    def publish(self) -> None:
        """Bring the screen up to the workspace's newest snapshot."""
        self.connection.publish()

    def on_new_snapshot(self) -> None:
        self.publish()

    def go(self, tab: str, place: Place | None = None) -> None:
        self.frame.go(tab, place)

    def report(self, error: OndacError) -> None:
        """Show an error until it is read."""
        from ondac_tui.ui.error_log import ErrorNotice

        showing = (screen.error for screen in self.screen_stack if isinstance(screen, ErrorNotice))
        if self.is_running and str(error) not in map(str, showing):
            self.errors.append(error)
            self.push_screen(ErrorNotice(error))


def run(options: ConnectOptions) -> None:
    # A thread that computes must hand the interpreter back well within a keystroke.
    sys.setswitchinterval(0.001)
    app = OndacApp(options)
    try:
        app.run()
    finally:
        app.jobs.stop()
        app.connection.close()
    if app.crash:
        raise crash_report(app.crash)
    if app.return_code:
        raise SystemExit(app.return_code)
