"""The command palette: every action of every pane, and everything that a pane can jump to."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from textual.dom import DOMNode

from ondac_tui.ui.actions import key_of, registered_bindings
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.messages import Place
from ondac_tui.ui.tabs import TABS
from ondac_tui.ui.widgets.panel import Scroller
from ondac_tui.ui.widgets.table import Table

if TYPE_CHECKING:
    from ondac_tui.ui.frame import Frame

_MOVES = frozenset({"down", "up", "top", "bottom", "page_down", "page_up", "back", "choose", "palette"})


class _Command(NamedTuple):
    tab: str = ""
    node: DOMNode | None = None
    action: str = ""
    place: Place | None = None


def _actions(frame: Frame, node: DOMNode, tab: str, group: str) -> Iterator[Choice[_Command]]:
    for binding in registered_bindings(node):
        name = binding.action.partition("(")[0]
        if binding.id and binding.id not in _MOVES and node.check_action(name, ()):
            label = f"Go to {binding.tooltip}" if name == "show_pane" else binding.tooltip
            note = f"{key_of(frame.app, binding.id):<4}{group}"
            yield Choice(label, _Command(tab, node, binding.action), note)


def _choices(frame: Frame) -> Iterator[Choice[_Command]]:
    tabs = sorted((tab for tab in TABS if tab.id in frame.panes), key=lambda tab: tab.id != frame.tab)
    for tab in tabs:
        pane = frame.panes[tab.id]
        for node in pane.walk_children(DOMNode, with_self=True):
            shown = all(each.display for each in node.ancestors_with_self if pane in each.ancestors)
            if shown and (node is frame.focused or not isinstance(node, Table | Scroller)):
                yield from _actions(frame, node, tab.id, tab.title)
        if tab.id == frame.tab:
            yield from _actions(frame, frame, "", "")
    if not tabs:
        yield from _actions(frame, frame, "", "")
    for tab in tabs:
        for jump in frame.panes[tab.id].jumps():
            yield Choice(jump.label, _Command(tab.id, place=jump.place), f"    {jump.place.kind}")


async def run_palette(frame: Frame) -> None:
    command = await frame.ask(Picker("Run or jump to", list(_choices(frame))))
    if command is None:
        return
    if command.tab and (command.tab != frame.tab or command.place):
        frame.go(command.tab, command.place)
    if command.node is not None and command.node.is_attached:
        command.node.call_later(frame.app.run_action, command.action, command.node)
