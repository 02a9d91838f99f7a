"""The review: what the bytes to be signed do, and then signing and sending them."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.content import Content
from textual.widgets import Static

from ondac_tui.errors import OndacError
from ondac_tui.ui.access.report import AccessReportView
from ondac_tui.ui.actions import bind, key_of, with_keys
from ondac_tui.ui.changes import wording
from ondac_tui.ui.changes.offers import Offer, Offers, for_outdated
from ondac_tui.ui.changes.sending import progress_text, receipt_text, speed_up
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.pane import Pane
from ondac_tui.ui.preferences import next_signer
from ondac_tui.ui.text import ACCENT, BAD, MUTED, WARN, error_text, join, safe
from ondac_tui.ui.widgets.diff import DiffView
from ondac_tui.ui.widgets.panel import Panel, Scroller
from ondac_tui.wording import count_of
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress, Step
from ondac_tui.workspace.review import Review
from ondac_tui.workspace.workspace import Workspace

# The dialog's border and its footer.
_FRAME_LINES = 4
_LEAST_PANEL_LINES = 4


def _share(room: int, wanted: tuple[int, int], favoured: int) -> tuple[int, int]:
    """Textual's fractions can overflow when one meets its minimum and another its maximum."""
    other = wanted[1 - favoured]
    kept = min(other, max(_LEAST_PANEL_LINES, room // 4), room // 2)
    taken = min(wanted[favoured], room - kept)
    left = min(other, room - taken)
    return (left, taken) if favoured else (taken, left)


class _Access(Panel, Scroller, can_focus=True):
    def __init__(self, report: AccessReportView) -> None:
        super().__init__(title="Effect on access")
        self._report = report

    def compose(self) -> ComposeResult:
        yield self._report

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "copy"


class ReviewScreen(Dialog[Outcome]):
    """Closing it stops nothing that was sent: the pane owns that job, and reports how it ends."""

    AUTO_FOCUS = "DiffView"
    VERTICAL_BREAKPOINTS = [(0, "-short"), (30, "-tall")]  # noqa: RUF012
    DEFAULT_CSS = """
    ReviewScreen {
        align: center top;
        &.-big > #dialog { height: 1fr; margin: 2 0 1 0; }
        &.-big.-short > #dialog { width: 100%; margin: 1 0 0 0; padding: 0; }
        #cautions { height: auto; max-height: 30vh; padding: 0 1; }
        #reading { height: 1fr; }
        #reading > Panel { height: 1fr; }
        _Access { padding: 0 1; overflow-y: auto; }
        #standing { height: auto; max-height: 50vh; padding: 0 1; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "main", "sign", priority=True),
        bind("sign_alone"),
        bind("speed_up", short="speed up"),
        bind("signer", short="signer"),
        bind("export", "Write to a proposal file", short="to file"),
    ]

    def __init__(
        self, pane: Pane, title: str, review: Review, offers: Callable[[Workspace, Review], Offers]
    ) -> None:
        super().__init__(title, wide=True, danger=bool(review.alarms))
        self.review = review
        self.outcome: Outcome | None = None
        self.failure: OndacError | None = None
        self._pane = pane
        self._find_offers = offers
        self._offers = Offers()
        self._sending_since: float | None = None
        self._step = Step("")
        self._is_open = True
        self._diff = DiffView(empty="These bytes change nothing that can be shown.")
        self._access = AccessReportView(review.warnings)
        # Chosen before the access report was in.
        self._early: Offer | None = None
        self._standing = Static(id="standing")
        self._shown = Content("")

    def compose_body(self) -> ComposeResult:
        review = self.review
        if cautions := wording.cautions(review):
            scroller = Scroller(id="cautions")
            scroller.show(join(*cautions, sep="\n"))
            yield scroller
        changes = Panel(self._diff, id="changes")
        changes.set_title(count_of(len(review.differences), "change"), "read from the bytes to be signed")
        yield Container(changes, _Access(self._access), id="reading")
        yield self._standing

    def on_mount(self) -> None:
        self._diff.show(self.review.differences)
        self._access.show(self.workspace, self.review.before, self.review.after)
        self.watch(self._diff, "virtual_size", self._fit)
        self._update()
        self.set_interval(0.15, self._update)

    def on_unmount(self) -> None:
        self._is_open = False

    def on_descendant_focus(self) -> None:
        self._fit()

    def _fit(self) -> None:
        """Nothing is higher than what it holds, and what does not fit is counted."""
        panels = max(2, self._diff.row_count) + 2, max(2, self._access.size.height) + 2
        scrolling = self._diff, self.query_one(_Access)
        shown = self.query("#reading > Panel").results(Panel)
        room = self.query_one("#reading").size.height
        heights = _share(room, panels, favoured=1 if scrolling[1].has_focus else 0) if room else panels
        for panel, height, inner in zip(shown, heights, scrolling, strict=True):
            panel.styles.height = height
            below = inner.max_scroll_y - inner.scroll_offset.y
            unread = (
                f"↓ {count_of(below, 'more line')}{'' if inner.has_focus else ' (tab)'}" if below > 0 else ""
            )
            panel.set_footnote(unread)
        texts = sum(each.virtual_size.height for each in self.query("#cautions, #standing"))
        self.query_one("#dialog").styles.max_height = sum(panels) + texts + _FRAME_LINES

    @property
    def _is_sending(self) -> bool:
        return self._sending_since is not None

    def _update(self) -> None:
        # A connection that was being opened may have arrived since, and these bytes are not for it.
        is_current = self._pane.is_attached and self.snapshot.revision == self.review.revision
        self._offers = (
            self._find_offers(self.workspace, self.review) if is_current else for_outdated(self.snapshot)
        )
        main, alone = self._offers.main, self._offers.alone
        self.key_labels["main"] = "close" if self.outcome or not main else main.label
        self.key_labels["sign_alone"] = alone.label if alone else ""
        self.key_labels["back"] = "hide" if self._is_sending else "close"
        if not (text := self._standing_text()).is_same(self._shown):
            self._shown = text
            self._standing.update(text)
            self.refresh_bindings()
        self._fit()

    def _standing_text(self) -> Content:
        if self.outcome:
            return receipt_text(self.outcome)
        if self._sending_since is not None:
            return progress_text(self._step, time.monotonic() - self._sending_since)
        proposal = next(
            (each for each in self.snapshot.proposals if each.id == self.review.proposal_id), None
        )
        lines = [wording.cost(self.review)]
        if proposal and proposal.signed:
            lines.append(
                safe(f"Signed on chain by {', '.join(sorted(map(self.who, proposal.signed)))}", MUTED)
            )
        if self.failure:
            kept = " Your staged work is kept." if self.review.staged else ""
            lines = [join(("✗ Failed. ", f"bold {BAD}"), error_text(self.failure), (kept, MUTED))]
        if self._early:
            lines.append(safe("Waiting for the effect on access. Press again to go on without it.", WARN))
        elif self._access.report and self._access.report.widens and self.has_class("-tall"):
            lines.append(safe(f"▲ {self._access.report.summary}", f"bold {BAD}"))
        offered = (("enter", self._offers.main), (key_of(self.app, "sign_alone"), self._offers.alone))
        lines += [join((f"{key:<7}", f"bold {ACCENT}"), safe(each.effect)) for key, each in offered if each]
        if self._offers.obstacle:
            lines.append(safe(with_keys(self.app, self._offers.obstacle), WARN))
        return join(*lines, sep="\n")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        is_idle = not (self._is_sending or self.outcome)
        match action:
            case "main":
                # Enter also ends the typing of a filter, and must not sign then.
                return not self._diff.typing and bool(self.outcome or (is_idle and self._offers.main))
            case "sign_alone":
                return is_idle and self._offers.alone is not None
            case "speed_up":
                return self._is_sending and bool(self.snapshot.pending)
            case "signer":
                return is_idle and not self.snapshot.read_only
            case "export":
                return is_idle and self._pane.is_attached
        return True

    def action_back(self) -> None:
        self.answer(self.outcome)

    def action_main(self) -> None:
        if self.outcome:
            self.answer(self.outcome)
        elif self._offers.main:
            self._choose(self._offers.main)

    def action_sign_alone(self) -> None:
        if self._offers.alone:
            self._choose(self._offers.alone)

    def _choose(self, offer: Offer) -> None:
        self._early = offer if self._access.is_working and not self._early else None
        if not self._early:
            self._take(offer)

    def on_access_report_view_finished(self) -> None:
        """A signature that was asked for early goes ahead only if the report holds nothing to read first."""
        offer, self._early, report = self._early, None, self._access.report
        if offer and report and not (report.widens or report.broken_cases):
            self._take(offer)
        self._update()

    async def _heeded_alarms(self) -> bool:
        if not self.review.alarms:
            return True
        body = join(*wording.cautions(self.review)[: len(self.review.alarms)], sep="\n")
        return bool(await self.ask(_Despite("Go on, despite the alarm?", body, "Go on")))

    @flow
    async def _take(self, offer: Offer) -> None:
        if await self._heeded_alarms() and not self._is_sending and self._pane.is_attached:
            self.failure, self._step, self._sending_since = None, Step("Preparing"), time.monotonic()
            self._update()
            _send(self._pane, self, offer)

    def send(self, offer: Offer, progress: Progress) -> Outcome:
        """On the job's thread."""

        def heard(step: Step) -> None:
            self._step = step
            # While this screen is up, it draws the bar and the hash itself.
            progress(Step(step.text) if self._is_open else step)

        return offer.send(heard)

    def finish(self, outcome: Outcome | None, failure: OndacError | None) -> None:
        self.outcome, self.failure, self._sending_since = outcome, failure, None
        self._update()

    @flow
    async def action_speed_up(self) -> None:
        await speed_up(self)

    @flow
    async def action_signer(self) -> None:
        self._early = None
        await next_signer(self)
        self._update()

    @flow
    async def action_export(self) -> None:
        proposals, signer = self.workspace.proposals, self.snapshot.signer
        signs = signer is not None and bool(signer.administrator or signer.locked)
        if signs and not await self._heeded_alarms():
            return
        title = f"Sign as {signer.label}, to a file" if signer and signs else "Write to a file, unsigned"
        path: Path | None = await ask_path(self, title, save=True, suggestion="proposal.json")
        if path:
            await self.job("Writing the proposal", lambda _: proposals.export_review(self.review, path))
            self.say(f"Wrote {path.name}. Nothing was sent.")


class _Despite(Confirm):
    """Enter has just been pressed to sign, so a second Enter must not answer."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "back", show=False)]


@flow
async def _send(pane: Pane, screen: ReviewScreen, offer: Offer) -> None:
    try:
        outcome = await pane.job("Sending the change", lambda progress: screen.send(offer, progress))
    except OndacError as error:
        if not screen.is_attached:
            raise
        pane.shell.errors.append(error)
        screen.finish(None, error)
    else:
        if screen.is_attached:
            screen.finish(outcome, None)
        else:
            pane.say(outcome.summary)
