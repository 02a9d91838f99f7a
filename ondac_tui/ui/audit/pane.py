"""Who was turned away and why; who was let in; and what the administrators changed."""

from __future__ import annotations

from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Static

from ondac_tui.errors import OndacError
from ondac_tui.ui.actions import bind, with_keys
from ondac_tui.ui.audit.chart import Chart
from ondac_tui.ui.audit.detail import ChangeView, RequestView
from ondac_tui.ui.audit.feed import Feed
from ondac_tui.ui.audit.history import HistoryScreen
from ondac_tui.ui.audit.rows import columns, is_narrow
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.jobs import Job, flow
from ondac_tui.ui.messages import TryRequest
from ondac_tui.ui.pane import Pane, Place
from ondac_tui.ui.text import ACCENT, BAD, MUTED, WARN, error_text, safe
from ondac_tui.ui.widgets.activity import describe
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.ui.widgets.table import Table
from ondac_tui.wording import count_of
from ondac_tui.workspace.audit import Entry, Kind, request_of
from ondac_tui.workspace.audit_history import policy_history

# A view's title, its outcomes, and what it says when it is empty.
_VIEWS = (
    (
        "Denied",
        frozenset({Kind.DENIED}),
        "No request has been denied. Send one from Bindings ({pane_bindings}).",
    ),
    ("All", frozenset[Kind](), "Nothing has happened yet."),
    ("Permitted", frozenset({Kind.PERMITTED}), "No permits. Send a request from Bindings ({pane_bindings})."),
    ("Changes", frozenset({Kind.CHANGE}), "No administrative changes yet."),
)
_FILTER_HINT = "Words, or subject: target: function: policy: since:2h until:2027-01-31 is:"


class EntryTable(Table):
    class Typing(Message):
        """A filter has been started or ended."""

    _was_typing = False

    def reload(self) -> None:
        super().reload()
        if self.typing != self._was_typing:
            self._was_typing = self.typing
            self.post_message(self.Typing())


class AuditPane(Pane):
    DEFAULT_CSS = """
    AuditPane {
        #audit-list { height: 4fr; }
        &.-warned #audit-list { height: 6fr; }
        #audit-notes { height: auto; max-height: 4; padding: 0 1; }
        #audit-below { height: 5fr; }
        #audit-request, #audit-change { width: 1fr; }
        #audit-chart { width: 30%; min-width: 38; }
        &.-tight #audit-chart { width: 1fr; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("next_view", "Next view: denied, all, permitted, changes", short="view"),
        bind("filter", show=False),
        bind("try", "Try this request in the editor's preview"),
        bind("save_case", "Save this request as a case", short="case"),
        bind("chart", "Show or hide the chart of denials", short="chart"),
        bind("export", "Export the listed entries"),
        bind("follow", "Follow new entries, or pause"),
        bind("history", "History of this entry's policy", show=False),
        bind("back", "Back to the list", show=False),
    ]

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.table = EntryTable((), copy_text=lambda entry: f"0x{entry.tx.hex()}")
        self.feed = Feed(self, self.table, self._show_state)
        self._notes = Static(id="audit-notes")
        self._list = Panel(self.table, self._notes, id="audit-list")
        self._request, self._change, self._chart = RequestView(), ChangeView(), Chart()
        self._view = 0
        self._chart_toggled = False
        self._shows_change = False
        # The entry fills the screen because it was chosen in the list.
        self._opened = False

    def compose(self) -> ComposeResult:
        yield self._list
        yield Horizontal(self._request, self._change, self._chart, id="audit-below")

    def on_mount(self) -> None:
        self.table.set_source(self.feed.rows)
        self._arrange()
        self.watch(self.screen, "maximized", self._unzoomed, init=False)
        self._explain(None)
        self.feed.start()

    def _unzoomed(self, maximized: Widget | None) -> None:
        if maximized is None and self.is_current and self._opened:
            # At once: `focus` acts later, when another pane may be in view.
            self.screen.set_focus(self.table)
        self._opened = self._opened and maximized is not None

    def on_unmount(self) -> None:
        self.feed.close()

    def on_resize(self) -> None:
        self._arrange()

    def heard(self) -> None:
        self.feed.heard("" if self.snapshot.offline else self.snapshot.reading.head.hash)

    def enter(self) -> None:
        super().enter()
        self.feed.relist()

    def redraw(self) -> None:
        if self.feed.rows.show_hex != self.shell.show_hex:
            self.feed.rows.show_hex = self.shell.show_hex
            self.table.refresh()
            self._chart.redraw()
            self._explain(self.table.current)

    def reveal(self, place: Place) -> None:
        if place.kind == "history":
            self._open_history(place.key, from_policies=True)

    def _arrange(self) -> None:
        """On a narrow screen, the chart takes the detail's place."""
        self.feed.rows.width = self.app.size.width
        narrow = is_narrow(self.feed.rows.width)
        charted = self.feed.wants_statistics = narrow == self._chart_toggled
        self.set_class(narrow, "-tight")
        self._fit_columns()
        self._chart.display = charted
        self._request.display = not self._shows_change and not (narrow and charted)
        self._change.display = self._shows_change and not (narrow and charted)
        self.feed.recount()

    def _fit_columns(self) -> None:
        rows = self.feed.rows
        changes_only = rows.selection is not None and rows.selection.filter.kinds == {Kind.CHANGE}
        if (wanted := columns(rows.width, changes_only=changes_only)) != self.table.columns:
            self.table.columns = wanted
            self.table.refresh()

    def _show_state(self) -> None:
        self._fit_columns()
        feed, selection = self.feed, self.feed.rows.selection
        unread = feed.status.unread if feed.status else 0
        self.set_badge(f"{unread:,} new" if unread else "")
        # A filter's `is:` outranks the chosen view.
        kinds = selection.filter.kinds if selection and not feed.is_listing else feed.kinds
        title, _, empty = next((view for view in _VIEWS if view[1] == kinds), ("Filtered", kinds, ""))
        is_ready = selection is not None and bool(feed.status and feed.status.sources) and not feed.step
        self.table.empty = empty if is_ready else "Reading the chain…"
        if not self.table.row_count:
            self.table.refresh()
        count = "searching…" if feed.is_listing else count_of(len(feed.rows), "entry", "entries")
        pace = "offline" if self.snapshot.offline else "live" if feed.following else "paused"
        self._list.set_title(title, f"{count} · {pace}")
        self._list.set_footnote(safe(self._sources()))
        notes = Content("\n").join(self._note_lines())
        self.set_class(bool(feed.status and feed.status.blind_spots), "-warned")
        self._notes.display = bool(notes.plain)
        if self._notes.content != notes:
            self._notes.update(notes)
        if feed.statistics is not None:
            self._chart.present(feed.statistics)

    def _sources(self) -> str:
        status = self.feed.status
        return f"from {status.sources}" if status and status.sources else ""

    def _note_lines(self) -> list[Content]:
        feed = self.feed
        if "filter" in feed.faults:
            return [safe(str(feed.faults["filter"]), BAD)]
        lines = [safe(_FILTER_HINT, ACCENT)] if self.table.typing else []
        if feed.step:
            lines.append(describe(Job(feed.step.text, False, feed.step)))
        # The header says so already, while the node is away.
        faults = (
            str(each) for name, each in feed.faults.items() if name != "indexer" or not self.snapshot.offline
        )
        lines += [safe(f"! {fault}", BAD) for fault in dict.fromkeys(faults)]
        if not self.table.typing:
            lines += [safe(f"! {spot}", WARN) for spot in (feed.status.blind_spots if feed.status else ())]
        return lines

    def on_entry_table_typing(self) -> None:
        self._show_state()

    def on_table_highlighted(self, message: Table.Highlighted) -> None:
        if message.table is self.table and (message.item or not self.table.row_count):
            self._explain(message.item)
            self.refresh_bindings()

    def on_table_selected(self, message: Table.Selected) -> None:
        if message.table is self.table:
            self._chart_toggled = self._chart_toggled and not is_narrow(self.feed.rows.width)
            self._arrange()
            (self._change.differences if self._shows_change else self._request).focus()
            self._opened = True
            self.screen.maximize(self._change if self._shows_change else self._request, container=False)

    @flow(group="detail")
    async def _explain(self, entry: Entry | None) -> None:
        trail, show_hex = self.feed.trail, self.shell.show_hex
        if entry is None or trail is None:
            self._shows_change = False
            self._request.explain(safe(with_keys(self.app, "Press {next_view} for other outcomes."), MUTED))
        else:
            try:
                detail = await self.feed.run(partial(trail.detail, entry, named=not show_hex))
            except OndacError as error:
                self._shows_change = False
                self._request.explain(error_text(error))
            else:
                self._shows_change = entry.kind is Kind.CHANGE
                if self._shows_change:
                    self._change.present(detail, show_hex=show_hex)
                else:
                    self._request.present(detail)
        self._arrange()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        entry: Entry | None = self.table.current
        if action in ("try", "save_case"):
            return entry is not None and entry.kind is not Kind.CHANGE
        if action == "history":
            return entry is not None and bool(entry.outcome.policy)
        return not self.table.has_focus if action == "back" else True

    def action_back(self) -> None:
        self.screen.minimize()
        self.table.focus()

    def action_filter(self) -> None:
        self.action_back()
        self.table.action_filter()

    def action_next_view(self) -> None:
        self._view = (self._view + 1) % len(_VIEWS)
        self.feed.kinds = _VIEWS[self._view][1]
        self.feed.relist()

    def action_chart(self) -> None:
        self.action_back()
        self._chart_toggled = not self._chart_toggled
        self._arrange()

    def action_follow(self) -> None:
        self.feed.following = not self.feed.following
        self.feed.relist()

    def action_try(self) -> None:
        if entry := self.table.current:
            self.post_message(TryRequest(request_of(entry)))

    def action_history(self) -> None:
        if entry := self.table.current:
            self._open_history(entry.outcome.policy)

    @flow
    async def _open_history(self, policy: str, *, from_policies: bool = False) -> None:
        workspace, staged = self.workspace, False
        try:
            versions = await self.job("Reading the history", lambda _: policy_history(workspace, policy))
            if not versions:
                raise OndacError(
                    f"The policy {policy} has never been on the chain, so it has no history yet."
                )
            if staged := bool(await self.ask(HistoryScreen(versions))):
                policy = versions[0].name
        finally:
            if (staged or from_policies) and self.is_attached and self.is_current:
                self.shell.go("policies", Place("policy", policy))

    @flow
    async def action_save_case(self) -> None:
        from ondac_tui.ui.access.saving import save_case

        entry, trail, staged = self.table.current, self.feed.trail, self.snapshot.staged
        if entry and trail:
            world = await self.job("Reading the entry", lambda _: trail.world_of(entry, staged))
            await save_case(self, request_of(entry), entry.kind is Kind.PERMITTED, staged, world)

    @flow
    async def action_export(self) -> None:
        trail, selection = self.feed.trail, self.feed.rows.selection
        if trail is None or selection is None:
            return
        entries = count_of(selection.count, "entry", "entries")
        if path := await ask_path(
            self, f"Export {entries} as .csv or .jsonl", save=True, suggestion="audit.csv"
        ):
            await self.job("Exporting", partial(trail.export, selection, path))
            self.say(f"Wrote {entries} to {path}")
