"""The table that every pane uses: a view of rows, with its keys, its mouse and its messages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from textual import events
from textual.binding import BindingType
from textual.message import Message

from ondac_tui.ui.actions import bind
from ondac_tui.ui.widgets.columns import Column, column_widths
from ondac_tui.ui.widgets.rows import Sort
from ondac_tui.ui.widgets.table_view import TableView

__all__ = ["Column", "Table"]


@dataclass
class RowMessage(Message):
    table: Table
    item: Any

    @property
    def control(self) -> Table:
        return self.table


class Table(TableView):
    BINDINGS: ClassVar[list[BindingType]] = [
        *(bind(action, show=False) for action in ("down", "up", "top", "bottom", "page_down", "page_up")),
        *(bind(action, show=False) for action in ("choose", "sort", "copy")),
        bind("filter"),
        bind("back", "Clear the filter"),
    ]

    class Highlighted(RowMessage):
        """The cursor is on another item, or on none."""

    class Selected(RowMessage):
        """Enter, or a double click."""

    def cursor_moved(self, item: Any) -> None:
        self.post_message(self.Highlighted(self, item))

    def on_focus(self) -> None:
        self.refresh()

    def on_blur(self) -> None:
        self.stop_typing()

    def stop_typing(self) -> None:
        self.typing = False
        self.reload()
        self.refresh_bindings()

    def check_consume_key(self, key: str, character: str | None = None) -> bool:
        return self.typing and key not in self.passed_keys and bool(character and character.isprintable())

    def on_key(self, event: events.Key) -> None:
        if not self.typing:
            return
        if event.is_printable and event.character:
            self.set_query(self.query_text + event.character)
        elif event.key in ("backspace", "ctrl+u", "ctrl+w"):
            self.set_query(self.query_text[:-1] if event.key == "backspace" else "")
        else:
            return
        event.stop()
        event.prevent_default()

    def on_paste(self, event: events.Paste) -> None:
        if self.typing:
            self.set_query(self.query_text + " ".join(event.text.split())[:200])

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        if offset is None or offset.y < self._filter_lines:
            return
        index = offset.y - self._top_lines + self.scroll_offset.y
        if offset.y < self._top_lines:
            self._sort_by_column_at(offset.x)
        elif index < self.row_count:
            self.move_to(index)
            if event.chain > 1:
                self.post_message(self.Selected(self, self.current))

    def _sort_by_column_at(self, x: int) -> None:
        for column, width in enumerate(column_widths(self.columns, self.scrollable_content_region.width - 2)):
            x -= width and width + 2
            if x < 0:
                if column in self.source.sortable:
                    self.sort = Sort(column, self.sort == Sort(column))
                    self.set_source(self._newest, keep_cursor=False)
                return

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "back":
            return bool(self._filter_lines)
        return bool(self.source.sortable) if action == "sort" else True

    def action_down(self) -> None:
        self.move_to(self.cursor + 1)

    def action_up(self) -> None:
        self.move_to(self.cursor - 1)

    def action_page_down(self) -> None:
        self.move_to(self.cursor + self._page)

    def action_page_up(self) -> None:
        self.move_to(self.cursor - self._page)

    def action_top(self) -> None:
        self.move_to(0)

    def action_bottom(self) -> None:
        self.move_to(self.row_count - 1)

    def action_choose(self) -> None:
        if self.typing:
            self.stop_typing()
        elif self.current is not None:
            self.post_message(self.Selected(self, self.current))

    def action_filter(self) -> None:
        self.typing = True
        self.reload()
        self.refresh_bindings()

    def action_back(self) -> None:
        self.typing = False
        self.set_query("")

    def action_sort(self) -> None:
        orders = [None, *(Sort(column, down) for column in self.source.sortable for down in (False, True))]
        self.sort = orders[(orders.index(self.sort) + 1) % len(orders)]
        self.set_source(self._newest, keep_cursor=False)

    def action_copy(self) -> None:
        if self.current is not None:
            cells = self.source.cells(self.cursor) or ()
            self.copy(
                self._copy_text(self.current) if self._copy_text else "  ".join(map(str, cells)).strip()
            )
