"""What shows until a context is connected."""

from __future__ import annotations

from textual.content import Content
from textual.widget import Widget

from ondac_tui.errors import OndacError
from ondac_tui.ui.actions import key_hint
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import ACCENT, MUTED, error_text, join
from ondac_tui.ui.widgets.activity import describe

_WORDMARK = (
    "▄▀▀▀▄       █▀▀▀▄ ▄▀▀▀▄ ▄▀▀▀▀",
    "█   █ █▀▀▀▄ █   █ █▄▄▄█ █    ",
    "▀▄▄▄▀ █   █ █▄▄▄▀ █   █ ▀▄▄▄▄",
    "",
)


class Welcome(Services, Widget):
    DEFAULT_CSS = "Welcome { height: 1fr; padding: 0 4; content-align: center middle; text-align: center; }"

    failure: OndacError | None = None

    def on_mount(self) -> None:
        self.set_interval(0.2, lambda: self.display and self.refresh())

    def render(self) -> Content:
        if jobs := self.shell.jobs.shown:
            state = describe(jobs[0])
        elif self.failure:
            advice = "{reload} tries again. {connect} connects elsewhere, or opens the sandbox."
            state = join(error_text(self.failure), key_hint(self.app, advice), sep="\n\n")
        else:
            state = Content("Starting")
        # No-break spaces keep the wordmark's lines one length, so that centring does not shear it.
        mark = "\n".join(_WORDMARK).replace(" ", "\N{NO-BREAK SPACE}")
        return join(Content.styled(mark, ACCENT), ("Who may call what, as data", MUTED), "", state, sep="\n")
