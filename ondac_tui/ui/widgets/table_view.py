"""A table's rows and cursor. Only visible lines are drawn, so the cost does not grow with the rows."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, TypeVar

from textual.content import Content
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from ondac_tui.ui.actions import key_hint
from ondac_tui.ui.jobs import start_worker
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import ACCENT, MUTED, join, safe
from ondac_tui.ui.widgets.columns import Column, column_widths, lay_out
from ondac_tui.ui.widgets.lines import strip_of
from ondac_tui.ui.widgets.rows import Cell, MemoryRows, RowSource, Sort
from ondac_tui.wording import count_of

T = TypeVar("T")

# Longer lists are filtered and sorted in a thread.
_INSTANT_ROWS = 1000


class TableView(Services, ScrollView, can_focus=True):
    ALLOW_SELECT = False
    ALLOW_MAXIMIZE = False
    COMPONENT_CLASSES: ClassVar[set[str]] = {"table--cursor"}
    DEFAULT_CSS = """
    TableView {
        height: 1fr;
        overflow-x: hidden;
        overflow-y: auto;
        background: transparent;
        & > .table--cursor { background: $panel; }
        &:focus > .table--cursor { background: $selection; text-style: $block-cursor-text-style; }
    }
    """

    def __init__(
        self,
        columns: Sequence[Column],
        *,
        empty: str = "",
        header: bool = True,
        copy_text: Callable[[Any], str] | None = None,
        id: str | None = None,
        classes: str | None = None,
    ) -> None:
        super().__init__(id=id, classes=classes)
        self.columns = columns
        self.empty = empty
        self.cursor = 0
        self.query_text = ""
        self.sort: Sort | None = None
        self.typing = False
        # Printable keys that keep their binding while a filter is being typed.
        self.passed_keys: Sequence[str] = ()
        self.source: RowSource = MemoryRows((), tuple)
        self._newest: RowSource = self.source
        self._header = header
        self._copy_text = copy_text
        self._announced: Any = None

    def show(
        self,
        items: Sequence[T],
        cells: Callable[[T], Sequence[Cell]],
        key: Callable[[T], Hashable] | None = None,
        sort_keys: Mapping[int, Callable[[T], Any]] | None = None,
        search: Callable[[T], str] | None = None,
    ) -> None:
        """`search` gives the text that a filter reads, where that is not the cells'."""
        sortable = [index for index, column in enumerate(self.columns) if column.title and self._header]
        self.set_source(MemoryRows(items, cells, sortable, key=key, sort_keys=sort_keys, search=search))

    def set_source(self, source: RowSource, *, keep_cursor: bool = True) -> None:
        self._newest = source
        if self.sort and self.sort.column not in source.sortable:
            self.sort = None
        self.workers.cancel_group(self, "arrange")
        if (
            isinstance(source, MemoryRows)
            and len(source.items) > _INSTANT_ROWS
            and (self.query_text or self.sort)
        ):
            start_worker(self, partial(self._arrange_aside, source, keep_cursor), "arrange")
            return
        key = self._cursor_key()
        source.arrange(self.query_text, self.sort)
        self._adopt(source, key, keep_cursor)

    async def _arrange_aside(self, source: MemoryRows, keep_cursor: bool) -> None:
        shown = await asyncio.to_thread(source.arranged, self.query_text, self.sort)
        key = self._cursor_key()
        source.shown = shown
        self._adopt(source, key, keep_cursor)

    def _cursor_key(self) -> Hashable:
        return (
            self.source.key(self.current) if isinstance(self.source, MemoryRows) and self.row_count else None
        )

    def _adopt(self, source: RowSource, key: Hashable, keep_cursor: bool) -> None:
        self.source = source
        found = (
            source.index_of(key)
            if keep_cursor and key is not None and isinstance(source, MemoryRows)
            else None
        )
        wanted = found if found is not None else self.cursor if keep_cursor else 0
        moved, self.cursor = wanted != self.cursor, wanted
        self.reload()
        if moved or not keep_cursor:
            self.move_to(self.cursor)

    def reload(self) -> None:
        """The source's rows have changed."""
        self.cursor = max(0, min(self.cursor, self.row_count - 1))
        self.virtual_size = Size(0, self.row_count + self._top_lines)
        self.refresh()
        self._announce()

    @property
    def row_count(self) -> int:
        return len(self.source)

    @property
    def cursor_line(self) -> int:
        """How far below the table's top edge the cursor is drawn."""
        return self.cursor - self.scroll_offset.y + self._top_lines

    @property
    def is_arranging(self) -> bool:
        return any(worker.node is self and not worker.is_finished for worker in self.workers)

    @property
    def current(self) -> Any:
        return self.source.item(self.cursor) if self.cursor < self.row_count else None

    def select(self, key: Hashable) -> bool:
        """Move to an in-memory row, clearing a filter that hides it."""
        index = self.source.index_of(key) if isinstance(self.source, MemoryRows) else None
        if index is None and (self.query_text or self._newest is not self.source):
            self.sort, self.typing = None, False
            self.set_query("")
            return self.select(key)
        if index is not None:
            self.move_to(index)
        return index is not None

    def move_to(self, index: int) -> None:
        self.refresh_line(self.cursor + self._top_lines)
        self.cursor = max(0, min(index, self.row_count - 1))
        self._keep_cursor_in_view()
        self.refresh_line(self.cursor + self._top_lines)
        self._announce()

    def _keep_cursor_in_view(self) -> None:
        if self.size.height:
            top = min(self.cursor, max(self.scroll_offset.y, self.cursor - self._page + 1))
            self.scroll_to(y=top, animate=False, force=True, immediate=True)
            if self.scroll_offset.y != top:
                # The scroll range follows the new number of rows only after a layout.
                self.scroll_to(y=top, animate=False, force=True)

    def _announce(self) -> None:
        item = self.current
        if item is not self._announced and item != self._announced:
            self._announced = item
            self.cursor_moved(item)

    def cursor_moved(self, item: Any) -> None:
        """The cursor is on another item, or on none."""

    def set_query(self, query: str) -> None:
        self.query_text = query
        self.set_source(self._newest, keep_cursor=not query)
        self.refresh()
        self.refresh_bindings()

    @property
    def _filter_lines(self) -> int:
        return int(self.typing or bool(self.query_text))

    @property
    def _top_lines(self) -> int:
        return self._filter_lines + self._header

    @property
    def _page(self) -> int:
        return max(1, self.size.height - self._top_lines)

    def render_line(self, y: int) -> Strip:
        width, style = self.scrollable_content_region.width, self.visual_style
        index = y - self._top_lines + self.scroll_offset.y
        widths = column_widths(self.columns, width - 2)
        if y < self._filter_lines:
            line = self._filter_line(width)
        elif not self.row_count:
            line = self._empty_line(y - self._filter_lines, width)
        elif y < self._top_lines:
            line = lay_out(self._titles(), self.columns, widths).stylize(f"bold {MUTED}").pad_left(1)
        elif index < self.row_count:
            row = lay_out(self.source.cells(index) or [safe("…", MUTED)], self.columns, widths)
            line = join(("▌", ACCENT), row) if index == self.cursor else row.pad_left(1)
            if index == self.cursor:
                style = self.get_visual_style("table--cursor")
        else:
            line = Content("")
        return strip_of(line, width, style)

    def _titles(self) -> list[str]:
        titles = [column.title for column in self.columns]
        if self.sort and self.sort.column < len(titles):
            titles[self.sort.column] += " ▼" if self.sort.descending else " ▲"
        return titles

    def _filter_line(self, width: int) -> Content:
        typed = join(
            (" / ", f"bold {ACCENT}"), safe(self.query_text), (" ", "reverse" if self.typing else "")
        )
        count = safe(count_of(self.row_count, "match", "matches"), MUTED)
        gap = width - typed.cell_length - count.cell_length - 1
        return typed + count.pad_left(gap) if gap > 0 else typed

    def _empty_line(self, y: int, width: int) -> Content:
        advice = "Nothing matches. Press {back} to leave the filter." if self.query_text else self.empty
        lines = key_hint(self.app, advice).wrap(max(1, width - 2))
        y -= self.size.height > len(lines) + 1
        return lines[y].pad_left(1) if 0 <= y < len(lines) else Content("")

    def on_resize(self) -> None:
        self._keep_cursor_in_view()
