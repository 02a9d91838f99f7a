"""Where a table's rows come from."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from textual.content import Content

Cell = str | Content


class Sort(NamedTuple):
    column: int
    descending: bool = False


class RowSource(Protocol):
    """Called on the UI thread. A source that loads in the background calls `Table.reload` afterwards."""

    @property
    def sortable(self) -> Sequence[int]: ...

    def __len__(self) -> int: ...

    def item(self, index: int) -> Any: ...

    def cells(self, index: int) -> Sequence[Cell] | None:
        """None while the row is still loading."""

    def arrange(self, query: str, sort: Sort | None) -> None: ...


class MemoryRows:
    """Rows of a sequence. A row matches a filter if it holds every word of it."""

    def __init__(
        self,
        items: Sequence[Any],
        cells: Callable[[Any], Sequence[Cell]],
        sortable: Sequence[int] = (),
        *,
        key: Callable[[Any], Hashable] | None = None,
        sort_keys: Mapping[int, Callable[[Any], Any]] | None = None,
        search: Callable[[Any], str] | None = None,
    ) -> None:
        self.items = self.shown = items
        self.sortable = sortable
        self.key = key or (lambda item: item)
        self._cells = cells
        self._sort_keys = sort_keys or {}
        self._search = search or (lambda item: " ".join(map(str, cells(item))))
        self._searched: list[str] | None = None

    def __len__(self) -> int:
        return len(self.shown)

    def item(self, index: int) -> Any:
        return self.shown[index]

    def cells(self, index: int) -> Sequence[Cell]:
        return self._cells(self.shown[index])

    def index_of(self, key: Hashable) -> int | None:
        return next((index for index, item in enumerate(self.shown) if self.key(item) == key), None)

    def arrange(self, query: str, sort: Sort | None) -> None:
        self.shown = self.arranged(query, sort)

    def arranged(self, query: str, sort: Sort | None) -> Sequence[Any]:
        """Safe to call in a thread."""
        rows = self.matching(query.casefold().split()) if query.strip() else self.items
        if sort is None:
            return rows
        order = self._sort_keys.get(sort.column, lambda item: str(self._cells(item)[sort.column]).casefold())
        return sorted(rows, key=order, reverse=sort.descending)

    def matching(self, words: list[str]) -> Sequence[Any]:
        return [item for item, text in self.searched() if all(word in text for word in words)]

    def searched(self) -> zip[tuple[Any, str]]:
        if self._searched is None:
            self._searched = [self._search(item).casefold() for item in self.items]
        return zip(self.items, self._searched, strict=True)
