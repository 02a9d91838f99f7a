"""The footer: as many of the keys that apply as fit. A click presses one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from textual import events
from textual.binding import ActiveBinding
from textual.content import Content
from textual.keys import format_key
from textual.widget import Widget

from ondac_tui.ui.actions import show_key
from ondac_tui.ui.text import ACCENT, MUTED, join

# These stay, at the right, however narrow the screen: they lead to all the others.
_PINNED = ("help", "palette")
# These stay too, before them: the way into a long list, and the way out of every edit.
_KEPT = ("filter", "review")


class _Hint(NamedTuple):
    key: str
    shown: Content


def _character(key: str) -> str | None:
    spelled = format_key(key)
    return spelled if len(spelled) == 1 and spelled.isascii() else None


class KeyBar(Widget):
    ALLOW_SELECT = False
    DEFAULT_CSS = "KeyBar { height: 1; text-wrap: nowrap; }"

    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        super().__init__()
        self._labels = {} if labels is None else labels
        self._ends: list[tuple[int, str]] = []

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.refresh())

    def _hints(self) -> dict[str, _Hint]:
        hints: dict[str, _Hint] = {}
        labels, focused = set(), self.screen.focused
        shown = [
            each for each in self.screen.active_bindings.items() if each[1].binding.show and each[1].enabled
        ]
        active = sorted(shown, key=lambda each: self._rank(each[1]))
        for key, (_, binding, _, _) in active:
            label = self._labels.get(binding.action, binding.description)
            typed = (
                focused is not None
                and not binding.priority
                and focused.check_consume_key(key, _character(key))
            )
            if not typed and binding.action not in hints and label not in labels:
                labels.add(label)
                hints[binding.action] = _Hint(
                    key,
                    join(
                        " ",
                        ((_character(key) or "").strip() or show_key(key), f"bold {ACCENT}"),
                        " ",
                        (label, MUTED),
                        " ",
                    ),
                )
        return hints

    def _rank(self, active: ActiveBinding) -> tuple[int, int, int]:
        """Nearest the focus first, and then as declared, which remapping would otherwise upset."""
        node, action = active.node, active.binding.action
        group = 0
        if node is self.screen:
            group = 2 if action == "back" else 0 if self.screen.is_modal else 1
        declared = [getattr(each, "action", "") for each in type(node).BINDINGS]
        return group, -len(node.ancestors), declared.index(action) if action in declared else len(declared)

    def render(self) -> Content:
        hints = self._hints() if self.screen.is_active else {}
        pinned = [hints.pop(action) for action in _PINNED if action in hints]
        room = self.size.width - sum(hint.shown.cell_length for hint in pinned)
        last = [hints.pop(action) for action in _KEPT if action in hints]
        room -= sum(hint.shown.cell_length for hint in last)
        fitting = []
        for hint in hints.values():
            if hint.shown.cell_length > room:
                break
            fitting.append(hint)
            room -= hint.shown.cell_length
        line, self._ends = Content(""), []
        for hint in (*fitting, _Hint("", Content(" " * room)), *last, *pinned):
            line += hint.shown
            self._ends.append((line.cell_length, hint.key))
        return line

    def on_click(self, event: events.Click) -> None:
        if key := next((key for end, key in self._ends if event.x < end), ""):
            self.app.simulate_key(key)
