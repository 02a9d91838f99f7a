"""The list of connections."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Static

from ondac_tui.ui.actions import bind, with_keys
from ondac_tui.ui.connect import deployment
from ondac_tui.ui.connect.node_form import (
    Machine,
    NodeForm,
    name_field,
    options_from,
    signer_fields,
    url_field,
)
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.fields import parse_count
from ondac_tui.ui.dialogs.form import Field
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.text import ACCENT, GOOD, MUTED, facts, join, safe
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.workspace.options import SANDBOX, ConnectOptions, SignerOptions
from ondac_tui.workspace.profiles import check_context
from ondac_tui.workspace.settings import Profile, Settings, delete_profile, save_profile


@dataclass(frozen=True)
class _Saved:
    # Empty for the last connection, if that was never saved.
    name: str
    profile: Profile

    @property
    def options(self) -> ConnectOptions:
        profile = self.profile
        if self.name:
            return ConnectOptions(profile=self.name)
        signer = SignerOptions(profile.account, Path(profile.keystore) if profile.keystore else None)
        return ConnectOptions(
            profile.rpc_url, str(profile.context), read_only=profile.read_only, signer=signer
        )


# The rows that are always there, by the action that each runs.
_FIXED = {
    SANDBOX: (SANDBOX, "a demo, on a node of its own", "Starts a local Anvil node with a demo treasury. "
              "It costs nothing, and keeps its state from one run to the next."),
    "new": ("Connect to a context…", "{new}", "All it takes is an RPC URL and the context's address. "
            "With no signer, everything can still be read and previewed."),
    "deploy": ("Deploy a new context…", "{deploy}", "Puts a context and its gateway on a chain. "
               "It takes an RPC URL, and a signer with ether."),
}  # fmt: skip


def _rows(settings: Settings) -> Iterator[_Saved | str]:
    yield SANDBOX
    yield from (_Saved(name, profile) for name, profile in sorted(settings.profiles.items()))
    if settings.last:
        yield _Saved("", settings.last)
    yield from ("new", "deploy")


def _signer(profile: Profile) -> str:
    if profile.read_only:
        return "none: read-only"
    if profile.account:
        return f"the Foundry account {profile.account}"
    return (
        f"the keystore {Path(profile.keystore).name}"
        if profile.keystore
        else "ONDAC_PRIVATE_KEY, if it is set"
    )


class ConnectScreen(Dialog[ConnectOptions]):
    DEFAULT_CSS = """
    ConnectScreen {
        Table { max-height: 45vh; }
        #about { height: 5; margin-top: 1; padding: 0 1; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        # The table takes Enter; this puts it in the footer.
        Binding("enter", "open", "open", priority=True),
        bind("read_only", short="read-only"),
        bind("new", "Connect to a context", show=False),
        bind("deploy", show=False),
        bind("edit", "Edit the profile"),
        bind("delete", "Delete the profile"),
    ]

    def __init__(self) -> None:
        super().__init__("Connect")
        self._table = Table([Column("", 26), Column("")], header=False)
        self._about = Static(id="about")
        self._machine = Machine(Settings(), (), has_key=False)
        self._is_deploying = False

    def compose_body(self) -> ComposeResult:
        yield self._table
        yield self._about

    def on_mount(self) -> None:
        self._list()
        self._load()

    def on_screen_suspend(self) -> None:
        # Its edges would show around a form.
        self.query_one("#dialog").visible = False

    def on_screen_resume(self) -> None:
        self.query_one("#dialog").visible = True
        self.set_focus(self._table)

    @flow
    async def _load(self) -> None:
        self._machine = await self.job("Reading the settings", lambda _: Machine.read())
        self._list()

    def _list(self) -> None:
        rows = list(_rows(self._machine.settings))
        self._table.styles.height = len(rows) + 1
        self._table.show(rows, self._cells, key=lambda row: row)

    def _is_open(self, row: _Saved | str) -> bool:
        if (workspace := self.shell.workspace) is None:
            return False
        if isinstance(row, str):
            return row == SANDBOX and workspace.snapshot.is_sandbox
        return workspace.snapshot.connection == row.name if row.name else row.profile == workspace.profile()

    def _cells(self, row: _Saved | str) -> Sequence[Content]:
        mark = safe("● " if self._is_open(row) else "  ", GOOD)
        if isinstance(row, _Saved):
            where = f"chain {row.profile.chain_id} · {row.profile.safe_url}"
            return mark + safe(row.name or "last used, not saved"), safe(where, MUTED)
        label, note, _ = _FIXED[row]
        return mark + safe(label), safe(with_keys(self.app, note), MUTED if row == SANDBOX else ACCENT)

    def on_table_highlighted(self) -> None:
        row = self._table.current
        if isinstance(row, _Saved):
            profile = row.profile
            node = safe(f"{profile.safe_url}, chain {profile.chain_id}")
            about = facts(
                [("Node", node), ("Context", str(profile.context)), ("Signer", safe(_signer(profile)))]
            )
        else:
            about = safe(_FIXED[row][2] if row else "", MUTED)
        self._about.update(join(about, ("\n● Connected now" if row and self._is_open(row) else "", GOOD)))
        self.key_labels["edit"] = "save" if isinstance(row, _Saved) and not row.name else "edit"
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        row = self._table.current
        if self._is_deploying:
            return action == "back"
        match action:
            case "read_only":
                return isinstance(row, _Saved) or row == SANDBOX
            case "edit":
                return isinstance(row, _Saved)
            case "delete":
                return isinstance(row, _Saved) and bool(row.name)
        return True

    def on_table_selected(self) -> None:
        if not self._is_deploying:
            self.action_open()

    def action_open(self, *, read_only: bool = False) -> None:
        row = self._table.current
        if row == "new":
            self.action_new()
        elif row == "deploy":
            self.action_deploy()
        elif row is not None:
            options = row.options if isinstance(row, _Saved) else ConnectOptions(sandbox=True)
            self.answer(replace(options, read_only=True) if read_only else options)

    def action_read_only(self) -> None:
        self.action_open(read_only=True)

    @flow
    async def action_new(self) -> None:
        if options := await self.ask(self._form("Connect to a context", None, "Connect")):
            self.answer(options)

    @flow
    async def action_edit(self) -> None:
        if isinstance(row := self._table.current, _Saved):
            title = f"Edit {row.name}" if row.name else "Save this connection"
            if await self.ask(self._form(title, row, "Save")):
                self._load()

    def _form(self, title: str, row: _Saved | None, button: str) -> NodeForm:
        profile, name = (row.profile, row.name) if row else (None, "")

        def submit(values: dict[str, Any]) -> ConnectOptions:
            options = options_from(values)
            working = check_context(options, values["chain"])
            if not values["name"]:
                return options
            save_profile(values["name"], working)
            if name and name != values["name"]:
                delete_profile(name)
            return ConnectOptions(profile=values["name"])

        context, chain = (str(profile.context), str(profile.chain_id)) if profile else ("", "")
        fields = [
            url_field(profile.rpc_url if profile else ""),
            Field("context", "Context", context, hint="its address"),
            Field(
                "chain",
                "Chain id",
                chain,
                parse_count,
                hint="a node of another chain is refused",
                optional=True,
            ),
            *signer_fields(self._machine, profile),
            name_field(name, self._machine.settings.profiles, optional=row is None),
        ]
        return NodeForm(title, fields, submit, button=button)

    @flow
    async def action_delete(self) -> None:
        if isinstance(row := self._table.current, _Saved):
            body = (
                f"This forgets the RPC URL and the address {row.profile.context}. The chain is not touched."
            )
            if await self.ask(Confirm(f"Delete the profile {row.name}?", body, "Delete")):
                await self.job("Deleting the profile", lambda _: delete_profile(row.name))
                self._load()

    @flow
    async def action_deploy(self) -> None:
        self._is_deploying = True
        try:
            if options := await deployment.deploy(self, self._machine):
                self.answer(options)
        finally:
            self._is_deploying = False
