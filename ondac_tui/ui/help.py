"""The help screen: the keys as they are mapped now, and the language reference."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.dom import DOMNode
from textual.widgets import Markdown

from ondac_tui import storage
from ondac_tui.ui.actions import bind, keys_of, registered_bindings
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.tabs import TABS
from ondac_tui.ui.text import ACCENT, MUTED, STRONG, join
from ondac_tui.ui.widgets.panel import Scroller
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.files import read_text

if TYPE_CHECKING:
    from ondac_tui.ui.frame import Frame

_EDITOR_KEYS = (
    ("tab", "Take the completion, or move on"),
    ("^z ^y", "Undo and redo"),
    ("esc", "Leave the editor"),
)


def _section(title: str, lines: Iterable[Content | str]) -> Content:
    return join((title, f"{STRONG} {ACCENT}"), *lines, sep="\n")


def _key_line(keys: str, label: str, action: str = "") -> Content:
    return join((f"{keys:<11}", STRONG), f"{label:<45}", (f" {action}", MUTED))


class _Reference(Scroller):
    """The manual's own page, so that there is one copy of it."""

    def compose(self) -> ComposeResult:
        yield Markdown(open_links=False)

    @flow
    async def load(self) -> None:
        page = storage.resource_folder("docs") / "language.md"
        text = await self.job("Reading the reference", lambda _: read_text(page))
        await self.query_one(Markdown).update(text)


class Help(Dialog[None]):
    DEFAULT_CSS = """
    Help {
        Scroller { width: 1fr; height: 1fr; padding: 1 1 0 1; }
        Markdown { padding: 0; }
        MarkdownFence > Label { width: 1fr; padding: 0 1; }
        MarkdownH1 { margin: 0 0 1 0; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab,left,right", "turn", "language", priority=True),
        bind("help", show=False),
        bind("quit", show=False),
    ]

    def __init__(self, frame: Frame) -> None:
        super().__init__("Help", wide=True)
        self._frame = frame
        # Someone who asks from the editor wants the language.
        self._on_language = frame.focused is not None and frame.focused.id == "rule"
        self._key_list, self._reference = Scroller(), _Reference()
        self._loaded = False

    def compose_body(self) -> ComposeResult:
        self._key_list.show(self._keys())
        yield self._key_list
        yield self._reference

    def on_mount(self) -> None:
        self._show_page()

    def _show_page(self) -> None:
        self._reference.display, self._key_list.display = self._on_language, not self._on_language
        self.key_labels["turn"] = "keys" if self._on_language else "language reference"
        self.set_focus(self._reference if self._on_language else self._key_list)
        if self._on_language and not self._loaded:
            self._loaded = True
            self._reference.load()

    def _bound(self, nodes: Iterable[DOMNode], skipping: Iterable[Binding] = ()) -> list[Content]:
        skipped = {(binding.id, binding.tooltip) for binding in skipping}
        found = {(each.id or "", each.tooltip): None for node in nodes for each in registered_bindings(node)}
        return [
            _key_line(" ".join(keys_of(self.app, action)), label, action)
            for action, label in found
            if (action, label) not in skipped
        ]

    def _keys(self) -> Content:
        frame, table = self._frame, Table([Column("")])
        panes = [
            _section(
                tab.title,
                self._bound(pane.walk_children(DOMNode, with_self=True), registered_bindings(table)),
            )
            for tab in sorted(TABS, key=lambda tab: tab.id != frame.tab)
            if (pane := frame.panes.get(tab.id))
        ]
        return join(
            *panes[:1],
            _section("Everywhere", [_key_line("tab", "Next panel"), *self._bound([frame])]),
            _section("In lists", self._bound([table])),
            _section("In the editor", (_key_line(*line) for line in _EDITOR_KEYS)),
            *panes[1:],
            ("The last word of a line is the id that remaps it, under [keys] in settings.toml.", MUTED),
            sep="\n\n",
        )

    def action_turn(self) -> None:
        self._on_language = not self._on_language
        self._show_page()

    def action_help(self) -> None:
        self.answer(None)

    def action_quit(self) -> None:
        self.answer(None)
