"""The top of the screen: where we are and who signs, the tabs, and whatever must not be missed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from textual import events
from textual.content import Content
from textual.widget import Widget

from ondac_tui.ui.actions import key_of, with_keys
from ondac_tui.ui.services import Services
from ondac_tui.ui.tabs import TABS
from ondac_tui.ui.text import ACCENT, BAD, GOOD, MUTED, STRONG, WARN, join, safe
from ondac_tui.wording import count_of

if TYPE_CHECKING:
    from ondac_tui.workspace.snapshot import Snapshot

_LOGO = safe(" OnDAC ", f"bold reverse {ACCENT}")
_DOT = safe(" · ", MUTED)


def _signer(snapshot: Snapshot, brief: bool) -> Content:
    signer = snapshot.signer
    if signer is None or snapshot.read_only:
        return safe("read-only", f"bold {WARN}")
    quorum = f"{snapshot.threshold} of {len(snapshot.administrators)}{'' if brief else ' to sign'}"
    if signer.locked:
        quorum = f"locked, {quorum}"
    elif signer.administrator is None:
        quorum = "no seat" if brief else "not an administrator"
    return join(safe(signer.label, STRONG).truncate(20, ellipsis=True), (f" ({quorum})", MUTED))


def _work(snapshot: Snapshot) -> Content:
    waiting = sum(proposal.is_open for proposal in snapshot.proposals)
    parts = [
        safe(f"{len(snapshot.pending)} pending", WARN) if snapshot.pending else None,
        safe(count_of(waiting, "proposal"), ACCENT) if waiting else None,
        safe(f" {len(snapshot.differences):,} staged ", f"bold reverse {WARN}")
        if snapshot.has_staged
        else None,
    ]
    return join(*filter(None, parts), sep=" ")


def _whereabouts(snapshot: Snapshot, room: int) -> Iterator[Content]:
    """Ever shorter ways to say it. The chain and the signer are in every one."""
    link = safe("○ ", BAD) if snapshot.offline else safe("● ", GOOD)
    name = link + safe(snapshot.connection, STRONG)
    chain = safe(f"chain {snapshot.chain_id}")
    named_chain = chain if snapshot.is_sandbox else safe(snapshot.chain_name or chain.plain)
    block = safe(f"block {snapshot.block:,}")
    context = safe(f"context {snapshot.address.short}", MUTED)
    yield _DOT.join([name, named_chain, context, block, _signer(snapshot, False)])
    yield _DOT.join([name, named_chain, block, _signer(snapshot, False)])
    yield _DOT.join([name, chain, block, _signer(snapshot, True)])
    rest = _DOT.join([chain, _signer(snapshot, True)])
    yield _DOT.join([name.truncate(max(2, room - rest.cell_length - 3), ellipsis=True), rest])


class StatusBar(Services, Widget):
    DEFAULT_CSS = "StatusBar { height: 1; background: $panel; text-wrap: nowrap; }"

    def render(self) -> Content:
        if self.shell.workspace is None:
            return join(_LOGO, ("  not connected", MUTED))
        work = _work(self.snapshot)
        room = max(0, self.size.width - _LOGO.cell_length - work.cell_length - 2)
        ways = list(_whereabouts(self.snapshot, room))
        fitting = next((way for way in ways if way.cell_length <= room), ways[-1])
        return join(_LOGO, " ", fitting.truncate(room + 1, pad=True), work)


class TabBar(Services, Widget):
    ALLOW_SELECT = False
    DEFAULT_CSS = "TabBar { height: 1; text-wrap: nowrap; }"

    def __init__(self) -> None:
        super().__init__()
        self.badges: dict[str, str] = {}

    def _labels(self) -> list[Content]:
        for brief, gap in ((False, 2), (False, 1), (True, 1), (True, 0)):
            labels = [self._label(tab.id, tab.title, brief).pad_right(gap) for tab in TABS]
            if sum(label.cell_length for label in labels) <= self.size.width:
                break
        return labels

    def _label(self, tab: str, title: str, brief: bool) -> Content:
        current = tab == self.shell.frame.tab
        badge = self.badges.get(tab, "")
        return join(
            (f" {key_of(self.app, f'pane_{tab}')} ", ACCENT if current else MUTED),
            (title, f"bold underline {ACCENT}" if current else ""),
            (f" ({badge.split()[0] if brief else badge})" if badge.strip() else "", f"bold {WARN}"),
        )

    def render(self) -> Content:
        return join(*self._labels())

    def on_click(self, event: events.Click) -> None:
        x = event.x
        for tab, label in zip(TABS, self._labels(), strict=True):
            x -= label.cell_length
            if x < 0:
                self.shell.go(tab.id)
                return


def _alarms(snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    if snapshot.mismatches:
        count = count_of(len(snapshot.mismatches), "function")
        yield f"MISMATCH: {count} not enforced as the text says. Press {{errors}} for details.", BAD
    if snapshot.offline:
        yield f"Connection lost; retrying. Your work is kept. {snapshot.offline}", BAD
    if snapshot.unfinished:
        yield "A change is partly applied, and its targets deny meanwhile. See Changes.", WARN
    if snapshot.conflicts:
        count = count_of(len(snapshot.conflicts), "conflict")
        yield f"Your staged work has {count} with the chain. Settle in Changes.", WARN


class Alarms(Services, Widget):
    """Takes no room while all is well."""

    DEFAULT_CSS = "Alarms { height: 0; text-wrap: nowrap; }"

    _alarms: tuple[tuple[str, str], ...] = ()

    def show(self, snapshot: Snapshot) -> None:
        if (alarms := tuple(_alarms(snapshot))) != self._alarms:
            self._alarms = alarms
            self.styles.height = len(alarms)
            self.refresh()

    def render(self) -> Content:
        lines = (
            safe(f" ! {with_keys(self.app, text)}")
            .truncate(self.size.width, ellipsis=True, pad=True)
            .stylize(f"bold reverse {colour}")
            for text, colour in self._alarms
        )
        return join(*lines, sep="\n")
