"""Keys that arrive in a burst, as over a slow link, go where they would have gone if typed slowly.

Textual hands each key to whatever has the focus when it arrives. Without this, the name typed right
after `n` would reach the list before the dialog opens, and its letters would run as commands.
"""

from __future__ import annotations

import asyncio
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING

from textual import events
from textual.message_pump import MessagePump

from ondac_tui.ui.jobs import Job, start_worker

if TYPE_CHECKING:
    from ondac_tui.ui.app import OndacApp

# How long a key's effects may hold up the next key: briefly for a job, longer for the screen itself.
_JOB_SECONDS = 0.4
_LONGEST_SECONDS = 3.0
# These queue up behind the text before them, so they need not wait for it.
_EDITING_KEYS = frozenset({"backspace", "delete", "left", "right", "home", "end"})

Typed = events.Key | events.Paste


async def _emptied(pump: MessagePump) -> None:
    """Returns once the messages that `pump` holds now are handled, or it has closed."""
    reached = asyncio.Event()
    if pump.call_later(reached.set):
        while pump.is_running and not reached.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(0.02):
                    await reached.wait()


class TypeAhead:
    def __init__(self, app: OndacApp) -> None:
        self.is_busy = False
        self._app = app
        self._waiting: deque[Typed] = deque()
        self._released: list[Typed] = []
        self._text_in_flight = False

    def holds(self, event: Typed) -> bool:
        """True if the event is kept, to be posted again in its turn."""
        if event.is_forwarded:
            return False
        if self._released and event is self._released[0]:
            self._released.pop(0)
            return False
        if not self.is_busy and self._is_text(event):
            self._text_in_flight = True
            return False
        self._waiting.append(event)
        if not self.is_busy:
            self.is_busy = True
            start_worker(self._app, self._release)
        return True

    def _is_text(self, event: Typed) -> bool:
        focused = self._app.focused
        if isinstance(event, events.Paste):
            return True
        return focused is not None and focused.check_consume_key(event.key, event.character)

    async def _release(self) -> None:
        while self._waiting:
            event = self._waiting.popleft()
            is_text = self._is_text(event)
            if self._text_in_flight and not is_text and getattr(event, "key", "") not in _EDITING_KEYS:
                await self.settled()
            self._text_in_flight = is_text
            self._released.append(event)
            earlier = list(self._app.jobs.running)
            self._app.post_message(event)
            await (_emptied(self._app) if is_text else self.settled(earlier))
        self.is_busy = False

    async def settled(self, earlier: list[Job] | None = None) -> None:
        """Wait for what a key set off. A job that is not among the `earlier` counts as that."""
        app, clock = self._app, asyncio.get_running_loop().time
        patience = clock() + _JOB_SECONDS
        with suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_SECONDS):
                calm, state = 0, None
                # A key bubbles up to the app; then the messages that its action posts do.
                while calm < 2 and app.is_running and app.screen_stack:
                    await _emptied(app)
                    for node in (app.focused or app.screen).ancestors_with_self:
                        await _emptied(node)
                    started = earlier is not None and any(job not in earlier for job in app.jobs.shown)
                    waiting = not app.screen.is_mounted or (started and clock() < patience)
                    before, state = state, (app.screen, app.focused, started)
                    calm = 0 if waiting else calm + 1 if state == before else 1
                    if waiting:
                        await asyncio.sleep(0.005)
