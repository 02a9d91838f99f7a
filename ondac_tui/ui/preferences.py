"""Choosing the signer and the theme."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ondac_tui.errors import OndacError
from ondac_tui.ui import themes
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.services import Services
from ondac_tui.ui.widgets.table import Table
from ondac_tui.workspace.options import SignerOptions
from ondac_tui.workspace.settings import update_settings
from ondac_tui.workspace.signers import foundry_accounts


def _announce_signer(owner: Services) -> None:
    owner.shell.publish()
    if signer := owner.snapshot.signer:
        owner.say(f"Signing as {signer.label}")


async def next_signer(owner: Services) -> None:
    """With nobody to turn to, it offers the keys that are on this machine."""
    if len(owner.workspace.signers.administrators()) < 2:
        await choose_signer(owner)
        return
    owner.workspace.signers.next_administrator()
    _announce_signer(owner)


async def choose_signer(owner: Services) -> None:
    signers = owner.workspace.signers
    seated, held = signers.administrators(), signers.choices()
    accounts = await owner.job("Listing accounts", lambda _: foundry_accounts())
    choices: list[Choice[str | SignerOptions]] = [
        *(
            Choice[str | SignerOptions](label, label, "administrator" if label in seated else "")
            for label in held
        ),
        *(
            Choice[str | SignerOptions](name, SignerOptions(account=name), "Foundry account")
            for name in accounts
            if name not in held
        ),
        Choice("A keystore file…", SignerOptions(keystore=Path())),
    ]
    signer = owner.snapshot.signer
    chosen = await owner.ask(Picker("Sign as", choices, signer.label if signer else None))
    if isinstance(chosen, SignerOptions) and chosen.keystore is not None:
        path = await ask_path(owner, "Sign with a keystore")
        chosen = SignerOptions(keystore=path) if path else None
    if chosen is None:
        return
    if isinstance(chosen, str):
        signers.switch(chosen)
    else:
        options = chosen
        await owner.job("Reading the keystore", lambda _: signers.use(options))
    _announce_signer(owner)


class _ThemePicker(Picker[str]):
    """Wears each theme as the cursor passes it."""

    def on_table_highlighted(self, message: Table.Highlighted) -> None:
        if message.item is not None and message.item is self.table.current:
            self.app.theme = message.item.value


async def choose_theme(owner: Services) -> None:
    app = owner.shell
    if app.no_color:
        raise OndacError("NO_COLOR is set, so no theme applies.", "Unset it and start again.")
    # Read again, so that a theme can be tried while it is being written.
    found, errors = await owner.job(
        "Reading themes", lambda _: themes.load_themes(truecolor=app.has_truecolor)
    )
    for theme in found.values():
        app.register_theme(theme)
    app.refresh_css(animate=False)
    before = app.theme
    chosen = await owner.ask(_ThemePicker("Theme", [Choice(name, name) for name in found], before))
    app.theme = chosen or before
    for error in errors:
        app.report(error)
    if chosen:
        await owner.job("Saving", lambda _: update_settings(lambda settings: replace(settings, theme=chosen)))
