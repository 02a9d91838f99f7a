"""Driving the real app through Pilot, by keys and by what the screen says."""

from __future__ import annotations

import asyncio
import re
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from textual import events
from textual.binding import Binding
from textual.keys import key_to_character
from textual.pilot import Pilot
from textual.strip import Strip

from ondac_tui.ui.app import OndacApp
from ondac_tui.ui.dialogs.form import Form
from ondac_tui.ui.pane import Pane, Place
from ondac_tui.workspace.options import ConnectOptions

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace

PATIENCE_SECONDS = 90


class Ui:
    def __init__(self, app: OndacApp, pilot: Pilot[None]) -> None:
        self.app = app
        self.pilot = pilot

    @property
    def pane(self) -> Pane:
        assert self.app.frame.current is not None, self.text
        return self.app.frame.current

    def strips(self) -> list[Strip]:
        # Textual's only public view of the screen is an SVG.
        return self.app.screen._compositor.render_strips()

    @property
    def text(self) -> str:
        return "\n".join(strip.text.rstrip() for strip in self.strips())

    def save(self, path: str | Path) -> None:
        """The screen with its colours, as a terminal would get it."""
        lines = (
            "".join(part.style.render(part.text) if part.style else part.text for part in strip)
            for strip in self.strips()
        )
        Path(path).write_text("\n".join(lines))

    async def settle(self) -> None:
        """Until no job that shows progress is running. For a quiet one, use `until`."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            await self.app.type_ahead.settled()
            await self.pilot.pause(0)
            if not self._is_busy:
                break
            while self._is_busy:
                assert time.monotonic() < deadline, f"Still busy:\n{self.text}"
                await asyncio.sleep(0.01)
        await self.pilot.pause(0.01)

    @property
    def _is_busy(self) -> bool:
        app = self.app
        # The last is what waits for the next paint, which Textual does not make public.
        return bool(
            app.jobs.shown or app.connection.is_opening or app.type_ahead.is_busy or app.screen._callbacks
        )

    async def press(self, *keys: str) -> None:
        for key in keys:
            await self.send(key)
            await self.settle()

    async def type(self, text: str) -> None:
        for character in text:
            await self.send("enter" if character == "\n" else character)
        await self.settle()

    async def send(self, key: str) -> None:
        """As `Pilot.press`, without its wait for an idle process, which polling threads never allow."""
        character = key if len(key) == 1 else None
        name = (
            next(iter(Binding.make_bindings([("comma" if key == "," else key, "")]))).key
            if key != " "
            else "space"
        )
        self.app.post_message(events.Key(name, character or key_to_character(name)))
        await asyncio.sleep(0)

    def text_of(self, selector: str) -> str:
        """What one widget shows, as a single line, so that wrapping does not matter."""
        region = self.app.screen.query_one(selector).content_region
        rows = self.strips()[region.y : region.bottom]
        return " ".join(" ".join(row.crop(region.x, region.right).text for row in rows).split())

    async def fill(self, **texts: str) -> None:
        """Set fields of the open form by name, and submit it."""
        await self.until(lambda: isinstance(self.app.screen, Form))
        form = self.app.screen
        assert isinstance(form, Form)
        for name, text in texts.items():
            form.rows[name].set_text(text)
        await self.press("ctrl+s")

    async def pick(self, text: str) -> None:
        """Choose the best match in the open picker."""
        await self.type(text)
        await self.press("enter")

    async def until(self, wanted: str | Callable[[], object], seconds: float = 30) -> None:
        deadline = time.monotonic() + seconds
        while not (wanted in self.text if isinstance(wanted, str) else wanted()):
            assert time.monotonic() < deadline, f"Never saw {wanted!r}:\n{self.text}"
            await self.pilot.pause(0.05)


@asynccontextmanager
async def running(source: ConnectOptions | Workspace, size: tuple[int, int] = (120, 40)) -> AsyncIterator[Ui]:
    """The app, connected and with every pane mounted, or else showing why not."""
    app = OndacApp(source)
    try:
        async with app.run_test(size=size) as pilot:
            ui = Ui(app, pilot)
            await ui.until(lambda: app.workspace or app.frame.welcome.failure, PATIENCE_SECONDS)
            await ui.settle()
            yield ui
    finally:
        app.jobs.stop()
        app.connection.close()


@asynccontextmanager
async def on_demo(policy: str = "withdrawals", size: tuple[int, int] = (120, 40)) -> AsyncIterator[Ui]:
    """The sandbox of this test's `demo_home`, with a policy open."""
    async with running(ConnectOptions(sandbox=True), size) as ui:
        ui.app.go("policies", Place("policy", policy))
        await ui.until(lambda: re.search("on chain now: [✓✗]|NO VERDICT", ui.text))
        yield ui
