"""What every connection needs: a node, and someone to sign."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from textual import on
from textual.widgets import Input, Static

from ondac_tui.errors import OndacError
from ondac_tui.ui.dialogs.form import Field, Form
from ondac_tui.ui.dialogs.path import complete_path
from ondac_tui.ui.text import MUTED, safe
from ondac_tui.workspace.options import ConnectOptions, SignerOptions
from ondac_tui.workspace.profiles import has_key_in_environment, shown_url
from ondac_tui.workspace.settings import Profile, Settings, check_profile_name, load_settings
from ondac_tui.workspace.signers import foundry_accounts

ACCOUNT, KEYSTORE, ENVIRONMENT, READ_ONLY = "Foundry account", "keystore", "environment", "read-only"

_URL_HINT = "such as http://127.0.0.1:8545; it is masked"


@dataclass(frozen=True)
class Machine:
    """What this machine offers a connection."""

    settings: Settings
    accounts: Sequence[str]
    has_key: bool

    @classmethod
    def read(cls) -> Machine:
        return cls(load_settings(), foundry_accounts(), has_key_in_environment())


def signer_kind(profile: Profile) -> str:
    if profile.read_only:
        return READ_ONLY
    return ACCOUNT if profile.account else KEYSTORE if profile.keystore else ENVIRONMENT


def url_field(url: str = "") -> Field:
    return Field("url", "RPC URL", url, str.strip, hint=_URL_HINT, secret=True)


def name_field(name: str, taken: Collection[str], *, optional: bool) -> Field:
    def parse(text: str) -> str:
        check_profile_name(text)
        if text != name and text in taken:
            raise OndacError(f"The profile {text} exists already.", "Choose another name.")
        return text

    return Field("name", "Save as", name, parse, hint="a name for this connection", optional=optional)


def signer_fields(
    machine: Machine, profile: Profile | None = None, *, must_sign: bool = False
) -> list[Field]:
    chosen = signer_kind(profile) if profile else ""
    offered = {
        ACCOUNT: bool(machine.accounts),
        ENVIRONMENT: machine.has_key,
        READ_ONLY: not must_sign,
        KEYSTORE: True,
    }
    kinds = [kind for kind, is_there in offered.items() if is_there or kind == chosen]
    hint = "environment is ONDAC_PRIVATE_KEY" if ENVIRONMENT in kinds else "or set ONDAC_PRIVATE_KEY"
    asked = "its password is asked for when it first signs"

    def only_for(kind: str) -> Callable[[Mapping[str, str]], bool]:
        return lambda texts: texts["signer"] == kind

    account, keystore = (profile.account, profile.keystore) if profile else ("", "")
    account = account or next(iter(machine.accounts), "")
    return [
        Field("signer", "Signer", chosen, choices=kinds, hint=hint),
        Field("account", "Account", account, complete=machine.accounts, hint=asked, when=only_for(ACCOUNT)),
        Field(
            "keystore",
            "Keystore",
            keystore,
            _path,
            complete=complete_path,
            hint=asked,
            when=only_for(KEYSTORE),
        ),
    ]


def _path(text: str) -> Path:
    # A file dropped on a terminal arrives in quotes.
    return Path(os.path.abspath(os.path.expanduser(text.strip("'\""))))


def options_from(values: Mapping[str, Any]) -> ConnectOptions:
    if not values["url"]:
        raise OndacError("The RPC URL is blank.")
    signer = SignerOptions(values["account"] or "", values["keystore"])
    return ConnectOptions(
        values["url"], values.get("context") or "", read_only=values["signer"] == READ_ONLY, signer=signer
    )


class NodeForm(Form):
    """The URL is masked as it is typed, and the part of it that is no secret shows below."""

    def on_mount(self) -> None:
        self._echo_url()

    @on(Input.Changed)
    def _typed(self) -> None:
        # After the form has put the field's hint back.
        self.call_later(self._echo_url)

    def _echo_url(self) -> None:
        row = self.rows["url"]
        if row.text.strip():
            row.query_one(".message", Static).update(safe(shown_url(row.text), MUTED))
