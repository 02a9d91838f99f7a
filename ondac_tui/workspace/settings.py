"""`settings.toml`: the theme, remapped keys, saved connections, and shared contracts on each chain."""

from __future__ import annotations

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ondac_tui import storage
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.workspace import disk
from ondac_tui.workspace.options import SANDBOX

MAX_PROFILE_NAME = 64


@dataclass(frozen=True, slots=True)
class Profile:
    rpc_url: str = field(repr=False)
    context: Address
    # A node of another chain is refused.
    chain_id: int
    account: str = ""
    keystore: str = ""
    read_only: bool = False

    @property
    def safe_url(self) -> str:
        from ondac_tui.chain.transport import safe_url

        return safe_url(self.rpc_url)


@dataclass(frozen=True, slots=True)
class SharedContracts:
    """What a new context on a chain can use instead of deploying its own."""

    engine: Address | None = None
    did_registry: Address | None = None


@dataclass(frozen=True, slots=True)
class Settings:
    theme: str = ""
    # A key binding's id, and the keys that it gets instead of its default.
    keys: Mapping[str, str] = field(default_factory=dict)
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    # The last connection: a profile's name, or else `last`. With neither, it is the sandbox.
    last_name: str = ""
    last: Profile | None = None
    chains: Mapping[int, SharedContracts] = field(default_factory=dict)


def settings_path() -> Path:
    return storage.home() / "settings.toml"


def user_themes_folder() -> Path:
    return storage.home() / "themes"


def load_settings() -> Settings:
    path = settings_path()
    text = disk.read_text(path) if path.exists() else ""
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise OndacError(f"{path} is not valid TOML: {error}.", "Mend it or move it away.") from error
    disk.check_format(path, table.get("format", disk.FORMAT))
    try:
        return _read_settings(table)
    except OndacError as error:
        raise OndacError(f"{path}: {error.cause}", error.remedy) from error


def update_settings(edit: Callable[[Settings], Settings]) -> Settings:
    """Apply an edit to the settings as they are now, so that another instance's change is kept."""
    import tomli_w

    with disk.locked(settings_path()):
        before = load_settings()
        after = edit(before)
        if after != before:
            disk.write_privately(settings_path(), tomli_w.dumps(_settings_table(after)))
    return after


def check_profile_name(name: str) -> None:
    if name == SANDBOX:
        raise OndacError(f"The profile name {SANDBOX!r} is built in.", "Choose another.")
    if not name or name != name.strip() or not name.isprintable() or len(name) > MAX_PROFILE_NAME:
        raise OndacError(
            f"{name[:MAX_PROFILE_NAME]!r} cannot name a profile.",
            f"Use 1 to {MAX_PROFILE_NAME} visible characters, with no space at either end.",
        )


def save_profile(name: str, profile: Profile) -> None:
    check_profile_name(name)
    update_settings(lambda settings: replace(settings, profiles={**settings.profiles, name: profile}))


def delete_profile(name: str) -> None:
    def without(settings: Settings) -> Settings:
        find_profile(settings, name)
        return replace(
            settings,
            profiles={key: profile for key, profile in settings.profiles.items() if key != name},
            last_name="" if settings.last_name == name else settings.last_name,
        )

    update_settings(without)


def find_profile(settings: Settings, name: str) -> Profile:
    if name not in settings.profiles:
        known = ", ".join([*sorted(settings.profiles), SANDBOX])
        raise OndacError(f"There is no profile {name!r}.", f"The profiles are: {known}.")
    return settings.profiles[name]


_KINDS = {str: "a string", int: "a whole number", bool: "true or false", dict: "a table"}
_TOP = {"format": int, "theme": str, "last_name": str} | dict.fromkeys(
    ("keys", "profiles", "last", "chains"), dict
)
_PROFILE = {"chain_id": int, "read_only": bool} | dict.fromkeys(
    ("rpc_url", "context", "account", "keystore"), str
)
_CHAIN: Mapping[str, type] = dict.fromkeys(("engine", "did_registry"), str)


def _checked(table: object, kinds: Mapping[str, type], place: str) -> dict[str, Any]:
    """Name a misspelt key or a value of the wrong kind. Values are never quoted: they can be secret."""
    if not isinstance(table, dict):
        raise OndacError(f"`{place.rstrip('.')}` must be a table.")
    for key, value in table.items():
        if key not in kinds:
            raise OndacError(f"`{place}{key}` is not a setting.", f"Use one of: {', '.join(sorted(kinds))}.")
        if type(value) is not kinds[key]:
            raise OndacError(f"`{place}{key}` must be {_KINDS[kinds[key]]}.")
    return table


def _read_settings(table: dict[str, Any]) -> Settings:
    _checked(table, _TOP, "")
    keys = table.get("keys", {})
    return Settings(
        theme=table.get("theme", ""),
        keys=_checked(keys, dict.fromkeys(keys, str), "keys."),
        profiles={
            name: _read_profile(entry, f"profiles.{name}.")
            for name, entry in table.get("profiles", {}).items()
        },
        last_name=table.get("last_name", ""),
        last=_read_profile(table["last"], "last.") if "last" in table else None,
        chains=dict(_read_chain(key, entry) for key, entry in table.get("chains", {}).items()),
    )


def _read_profile(entry: object, place: str) -> Profile:
    table = _checked(entry, _PROFILE, place)
    for key in ("rpc_url", "context", "chain_id"):
        if key not in table:
            raise OndacError(f"`{place}{key}` is missing.")
    rest = {key: value for key, value in table.items() if key != "context"}
    return Profile(context=Address.parse(table["context"].strip()), **rest)


def _read_chain(key: str, entry: object) -> tuple[int, SharedContracts]:
    if not (key.isascii() and key.isdecimal() and len(key) < 78):
        raise OndacError(f"`chains.{key[:80]}` must be named by a chain id.")
    table = _checked(entry, _CHAIN, f"chains.{key}.")
    return int(key), SharedContracts(**{name: Address.parse(text.strip()) for name, text in table.items()})


def _settings_table(settings: Settings) -> dict[str, object]:
    return _without_blanks(
        format=disk.FORMAT,
        theme=settings.theme,
        last_name=settings.last_name,
        keys=dict(settings.keys),
        profiles={name: _profile_table(profile) for name, profile in settings.profiles.items()},
        last=settings.last and _profile_table(settings.last),
        chains={
            str(chain_id): _without_blanks(engine=shared.engine, did_registry=shared.did_registry)
            for chain_id, shared in settings.chains.items()
        },
    )


def _profile_table(profile: Profile) -> dict[str, object]:
    optional = _without_blanks(
        account=profile.account, keystore=profile.keystore, read_only=profile.read_only
    )
    return {
        "rpc_url": profile.rpc_url,
        "context": str(profile.context),
        "chain_id": profile.chain_id,
    } | optional


def _without_blanks(**entries: object) -> dict[str, object]:
    return {
        key: str(value) if isinstance(value, Address) else value for key, value in entries.items() if value
    }
