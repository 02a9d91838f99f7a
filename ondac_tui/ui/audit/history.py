"""The versions that a policy has had. Any of them can be staged again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.ui.actions import bind
from ondac_tui.ui.audit.detail import parameter_text
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.highlight import highlighted
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import GOOD, MUTED, facts, join, safe, when
from ondac_tui.ui.widgets.diff import diff_text
from ondac_tui.ui.widgets.panel import Detail, Panel
from ondac_tui.ui.widgets.rows import Cell
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.audit_history import PolicyVersion, restored


class HistoryScreen(Dialog[bool]):
    """Answers True if a version was staged."""

    DEFAULT_CSS = """
    HistoryScreen {
        #versions { height: 2fr; min-height: 6; max-height: 14; }
        Detail { height: 3fr; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [bind("restage", "Stage this version again", short="stage again")]

    def __init__(self, versions: Sequence[PolicyVersion]) -> None:
        super().__init__(f"History of {versions[0].name}", wide=True)
        self._policy = versions[0].name
        self._versions = versions
        columns = [Column("Version", 9), Column("Time (UTC)", 16), Column("Signed by"), Column("Changed")]
        self._table = Table(columns, copy_text=lambda version: version.policy.rule)
        self._detail = Detail(title="Version")

    def compose_body(self) -> ComposeResult:
        yield Panel(self._table, title="Versions", id="versions")
        yield self._detail

    def on_mount(self) -> None:
        self._table.show(
            self._versions, self._cells, key=lambda v: v.number, sort_keys={0: lambda v: v.number}
        )
        self._table.focus()

    def _cells(self, version: PolicyVersion) -> Sequence[Cell]:
        is_live = version is self._versions[0] and self._policy in self.snapshot.live.policies
        return (
            join(str(version.number), (" live" if is_live else "", GOOD)),
            f"block {version.block:,}" if version.time is None else when(version.time)[:16],
            ", ".join(map(self.who, version.signers)),
            "created" if version.number == 1 else _changed(version),
        )

    def on_table_highlighted(self, message: Table.Highlighted) -> None:
        message.stop()
        version: PolicyVersion | None = message.item
        if version is None:
            self._detail.show("")
            return
        policy, reference = version.policy, version.policy.reference
        parts = [
            safe(f"Refers to {reference.name} on {self.who(reference.source)}, whose owner can change it.")
            if reference
            else highlighted(policy.rule),
            facts((f"${name}", parameter_text(each, self.names)) for name, each in policy.parameters.items()),
            diff_text(version.differences) if version.number > 1 else Content(""),
            safe(f"block {version.block:,}, tx {version.transaction}", MUTED),
        ]
        self._detail.set_title(f"Version {version.number}", f"{version.name} · revision {version.revision}")
        self._detail.show(Content("\n\n").join(part for part in parts if part.plain))

    def on_table_selected(self, message: Table.Selected) -> None:
        message.stop()
        self._detail.focus()

    @flow
    async def action_restage(self) -> None:
        version: PolicyVersion | None = self._table.current
        if version is None:
            return
        name, snapshot, drafts = self._policy, self.snapshot, self.workspace.drafts
        staged = snapshot.staged.policies.get(name)
        has_work = staged != snapshot.live.policies.get(name) or drafts.get(f"policy:{name}") is not None
        if staged == version.policy and not has_work:
            self.say(f"Version {version.number} is the same as what is live")
            return
        question = f"Your unsigned edits of {name} are replaced by version {version.number}."
        if has_work and not await self.ask(Confirm("Replace your edits?", question, yes="Replace")):
            return
        await self.stage(lambda context: restored(context, name, version))
        drafts.drop(f"policy:{name}")
        self.say(f"Staged version {version.number} of {name}")
        self.answer(True)


def _changed(version: PolicyVersion) -> str:
    words = []
    for difference in version.differences:
        part = difference.name.removeprefix(version.name).removeprefix(".")
        if part:
            words.append(f"${part}" if difference.section == "parameters" else part)
            continue
        if difference.renamed_from:
            words.append(f"renamed from {difference.renamed_from}")
        if difference.old != difference.new:
            words.append("rule")
    return ", ".join(words)
