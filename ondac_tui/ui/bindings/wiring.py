"""The lines of Solidity, or the call, that would wire a target."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from ondac_tui.ui.actions import bind
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import ACCENT, MUTED, STRONG, join, safe
from ondac_tui.ui.widgets.panel import Scroller
from ondac_tui.workspace.guard_findings import Instruction


def _step(number: str, instruction: Instruction) -> Content:
    lines = (
        safe(line, MUTED if line.lstrip().startswith(("//", "#")) else ACCENT).pad_left(2)
        for line in instruction.text.strip("\n").split("\n")
    )
    return join(safe(number + instruction.title, STRONG), *lines, sep="\n")


class _Steps(Scroller):
    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        # The dialog copies the code alone.
        return action != "copy"


class WiringScreen(Dialog[None]):
    DEFAULT_CSS = """
    WiringScreen {
        & > #dialog { width: 116; }
        Scroller { height: auto; max-height: 78vh; padding: 0 1; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [bind("copy"), Binding("enter", "back", show=False)]

    def __init__(self, title: str, finding: Sequence[Content], instructions: Sequence[Instruction]) -> None:
        super().__init__(title)
        self._instructions = instructions
        self._steps = _Steps()
        steps = (
            _step(f"{number}. " if len(instructions) > 1 else "", each)
            for number, each in enumerate(instructions, 1)
        )
        self._steps.show(join(*([join(*finding, sep="\n")] if finding else []), *steps, sep="\n\n"))

    def compose_body(self) -> ComposeResult:
        yield self._steps

    @flow
    async def action_copy(self) -> None:
        choices = [Choice(each.title, each, each.language) for each in self._instructions]
        chosen = (
            choices[0].value
            if len(choices) == 1
            else await self.ask(Picker[Instruction]("Copy which?", choices))
        )
        if chosen:
            self.copy(chosen.text)
