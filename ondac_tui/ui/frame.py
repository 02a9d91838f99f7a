"""The main screen: the header, the panes and the footer, and the keys that work in every pane."""

from __future__ import annotations

import asyncio
import time
from importlib import import_module
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.screen import UPDATE_PERIOD, Screen
from textual.widget import Widget

from ondac_tui.ui.actions import ACTIONS, bind
from ondac_tui.ui.compositor import ThriftyCompositor
from ondac_tui.ui.header import Alarms, StatusBar, TabBar
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.messages import Place, TryRequest
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.services import Services
from ondac_tui.ui.tabs import TABS, Tab
from ondac_tui.ui.welcome import Welcome
from ondac_tui.ui.widgets.activity import Activity
from ondac_tui.ui.widgets.key_bar import KeyBar
from ondac_tui.ui.widgets.panel import Panel

# Another thread writes each paint to the terminal. It needs the interpreter for about this long.
_HANDOVER_SECONDS = 0.0005
_NEED_A_CONTEXT = frozenset(
    {"review", "signer", "choose_signer", "hex", "zoom", "next_pane", "previous_pane", "show_pane"}
)


def pane_class(tab: Tab) -> type[Pane]:
    module, name = tab.pane.split(":")
    found: type[Pane] = getattr(import_module(f"ondac_tui.ui.{module}"), name)
    return found


def _tab_binding(tab: Tab) -> Binding:
    action = f"pane_{tab.id}"
    return Binding(ACTIONS[action].keys, f"show_pane({tab.id!r})", show=False, tooltip=tab.title, id=action)


class _Panes(Container):
    BLANK = True


class Frame(Services, Screen[None]):
    AUTO_FOCUS = ""
    BLANK = True
    ALLOW_IN_MAXIMIZED_VIEW = "#top, #bottom, .-textual-system"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-medium"), (160, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (30, "-tall")]  # noqa: RUF012
    DEFAULT_CSS = """
    Frame {
        layers: base above;
        #top { dock: top; height: auto; }
        #bottom { dock: bottom; height: 1; }
        #panes { height: 1fr; }
        Activity { layer: above; dock: bottom; offset-y: -1; background: $panel; }
        &.-maximized-view { hatch: none; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("review", short="sign"),
        bind("help", short="help"),
        bind("palette", short="commands"),
        bind("connect"),
        bind("quit"),
        *(bind(action, show=False) for action in ("signer", "choose_signer", "hex", "zoom", "reload")),
        *(bind(action, show=False) for action in ("errors", "theme", "next_pane", "previous_pane")),
        *map(_tab_binding, TABS),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._compositor = ThriftyCompositor()
        self.tab = TABS[0].id
        self.panes: dict[str, Pane] = {}
        self.welcome = Welcome()
        self._status, self._tabs, self._alarms = StatusBar(), TabBar(), Alarms()
        self._body = _Panes(self.welcome, id="panes")
        self._place: Place | None = None
        self._hurried_at = 0.0

    def compose(self) -> ComposeResult:
        yield Container(self._status, self._tabs, self._alarms, id="top")
        yield self._body
        yield Activity()
        yield Container(KeyBar(), id="bottom")

    @property
    def current(self) -> Pane | None:
        return self.panes.get(self.tab)

    @property
    def focus_chain(self) -> list[Widget]:
        """In the order of composition, which does not change with the layout."""
        order = {node: index for index, node in enumerate(self.walk_children())}
        return sorted(super().focus_chain, key=lambda widget: order.get(widget, 0))

    def paint_now(self) -> None:
        """Left to Textual, a change waits for several messages, and then for the next frame."""
        now = time.monotonic()
        # The keys of a burst share their frames.
        if self.is_active and now - self._hurried_at > UPDATE_PERIOD:
            self._hurried_at = now
            self._compositor.update_widgets(set(self._compositor.visible_widgets))
            self._compositor_refresh()
            time.sleep(_HANDOVER_SECONDS)

    async def remove_panes(self) -> None:
        self.minimize()
        self.panes, self._tabs.badges = {}, {}
        self.welcome.display = True
        await self._body.remove_children(Pane)

    async def mount_panes(self) -> None:
        """The one in view first; the others follow, hidden, so that their badges work."""
        while waiting := [tab for tab in TABS if tab.id not in self.panes]:
            tab = next((tab for tab in waiting if tab.id == self.tab), waiting[0])
            pane = (await asyncio.to_thread(pane_class, tab))(id=tab.id)
            pane.display = False
            await self._body.mount(pane)
            self.panes[tab.id] = pane
            pane.heard()
            if tab.id == self.tab:
                self._enter(pane)

    def go(self, tab: str, place: Place | None = None) -> None:
        self.minimize()
        if tab != self.tab and self.current:
            self.current.leave()
        changed, self.tab, self._place = tab != self.tab, tab, place
        self._tabs.refresh()
        if self.current and (changed or place):
            self._enter(self.current)

    def _enter(self, pane: Pane) -> None:
        self.welcome.display = False
        pane.enter()
        place, self._place = self._place, None
        if place:
            pane.reveal(place)

    def catch_up(self) -> None:
        self._status.refresh()
        self._alarms.show(self.snapshot)
        for pane in self.panes.values():
            pane.catch_up()

    def set_badge(self, tab: str, badge: str) -> None:
        if self._tabs.badges.get(tab, "") != badge:
            self._tabs.badges[tab] = badge
            self._tabs.refresh()

    @on(events.ScreenSuspend)
    @on(events.ScreenResume)
    def _redraw_keys(self) -> None:
        self.query_one(KeyBar).refresh()

    def on_try_request(self, message: TryRequest) -> None:
        self.go("policies", Place("request", message))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return self.shell.workspace is not None or action not in _NEED_A_CONTEXT

    def action_show_pane(self, tab: str) -> None:
        self.go(tab)

    def _turn(self, step: int) -> None:
        ids = [tab.id for tab in TABS]
        self.go(ids[(ids.index(self.tab) + step) % len(ids)])

    def action_next_pane(self) -> None:
        self._turn(1)

    def action_previous_pane(self) -> None:
        self._turn(-1)

    @flow
    async def action_review(self) -> None:
        if self.current is None or await self.current.before_review():
            self.go("changes", Place("review"))

    def action_zoom(self) -> None:
        if self.maximized:
            self.minimize()
            return
        around = self.focused.ancestors_with_self if self.focused else []
        if panel := next((each for each in around if isinstance(each, Panel)), None):
            self.maximize(panel, container=False)

    def action_hex(self) -> None:
        self.shell.show_hex = not self.shell.show_hex
        self.catch_up()

    def action_reload(self) -> None:
        self.shell.connection.reload()

    @flow
    async def action_quit(self) -> None:
        if self.shell.workspace and (jobs := self.shell.jobs.shown):
            from ondac_tui.ui.dialogs.simple import Confirm

            body = f"{jobs[0].label}: this is not finished. What was sent is found again at the next start."
            if not await self.ask(Confirm("Quit now?", body, "Quit")):
                return
        self.shell.exit()

    @flow
    async def action_help(self) -> None:
        from ondac_tui.ui.help import Help

        await self.ask(Help(self))

    @flow
    async def action_palette(self) -> None:
        from ondac_tui.ui.palette import run_palette

        await run_palette(self)

    @flow
    async def action_connect(self) -> None:
        from ondac_tui.ui.connect.screen import ConnectScreen

        if options := await self.ask(ConnectScreen()):
            self.shell.connect(options)

    @flow
    async def action_signer(self) -> None:
        from ondac_tui.ui.preferences import next_signer

        await next_signer(self)

    @flow
    async def action_choose_signer(self) -> None:
        from ondac_tui.ui.preferences import choose_signer

        await choose_signer(self)

    @flow
    async def action_theme(self) -> None:
        from ondac_tui.ui.preferences import choose_theme

        await choose_theme(self)

    @flow
    async def action_errors(self) -> None:
        from ondac_tui.ui.error_log import ErrorLog

        await self.ask(ErrorLog())
