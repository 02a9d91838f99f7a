"""Themes from TOML files: ours, then the user's. A theme leaves out whatever it takes from another."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from textual.color import Color, ColorParseError
from textual.theme import Theme

from ondac_tui import storage
from ondac_tui.errors import OndacError
from ondac_tui.workspace.settings import user_themes_folder

DEFAULT = "dark"
TERMINAL = "terminal"

_FORMAT = 1
_TINT = 50
_SECTIONS = ("colors", "syntax")
_Table = dict[str, Any]


def load_themes(*, truecolor: bool = True) -> tuple[dict[str, Theme], list[OndacError]]:
    """Every theme that can be used, and an error that names each file that cannot."""
    ours = {
        path.stem: tomllib.loads(path.read_text("utf-8"))
        for path in sorted(storage.resource_folder("themes").glob("*.toml"))
    }
    tables, errors = dict(ours), []
    for path in sorted(user_themes_folder().glob("*.toml")):
        try:
            tables[path.stem] = _completed(_read(path), ours)
        except OndacError as error:
            errors.append(OndacError(f"The theme {path} is not used: {error.cause}", error.remedy))
    if not truecolor:
        tables = {
            name: table | {"colors": _for_256_colours(table["colors"])} for name, table in tables.items()
        }
    return {name: _theme(name, table) for name, table in tables.items()}, errors


def _for_256_colours(colors: Mapping[str, str]) -> dict[str, str]:
    """That palette has no dark tints, and would turn them into navy and teal. It does have greys."""

    def nearest(spelled: str) -> str:
        colour = Color.parse(spelled)
        is_tint = colour.ansi is None and max(colour.rgb) - min(colour.rgb) < _TINT
        return colour.monochrome.hex if is_tint and colour.brightness < 0.7 else spelled

    return {name: nearest(spelled) for name, spelled in colors.items()}


def _read(path: Path) -> _Table:
    from ondac_tui.workspace.disk import read_text

    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise OndacError(f"it is not valid TOML: {error}.") from error


def _completed(table: _Table, ours: Mapping[str, _Table]) -> _Table:
    _check_keys(table, ("format", "dark", "extends", *_SECTIONS), "")
    if table.get("format", _FORMAT) != _FORMAT:
        raise OndacError(f"it has format {table['format']!r}, and this version reads {_FORMAT}.")
    if not isinstance(table.get("dark", True), bool):
        raise OndacError("`dark` must be true or false.")
    parent = table.get("extends", DEFAULT if table.get("dark", True) else "light")
    if not isinstance(parent, str) or parent not in ours:
        raise OndacError(f"it extends {parent!r}.", f"Extend one of: {', '.join(ours)}.")
    completed = {"dark": table.get("dark", ours[parent]["dark"])}
    for section in _SECTIONS:
        given = table.get(section, {})
        if not isinstance(given, dict):
            raise OndacError(f"`{section}` must be a table.")
        _check_keys(given, tuple(ours[parent][section]), f"{section}.")
        own = {name: _colour(value, f"{section}.{name}") for name, value in given.items()}
        completed[section] = ours[parent][section] | own
    return completed


def _check_keys(table: _Table, known: tuple[str, ...], prefix: str) -> None:
    for key in table:
        if key not in known:
            raise OndacError(f"`{prefix}{key}` means nothing in a theme.", f"Use: {', '.join(known)}.")


def _colour(value: object, place: str) -> str:
    try:
        return Color.parse(str(value).strip().lower()).hex
    except (ColorParseError, ValueError) as error:
        raise OndacError(f"`{place}` is not a colour.", 'Write "#7fb0ff", "teal" or "ansi_blue".') from error


def _theme(name: str, table: _Table) -> Theme:
    colors = dict(table["colors"])
    own = {key: colors.pop(key) for key in ("selection", "frame", "muted")}
    native = colors["background"] == "ansi_default"
    variables = {
        **own,
        **{f"syntax-{kind}": colour for kind, colour in table["syntax"].items()},
        "block-cursor-text-style": "bold reverse" if own["selection"] == "ansi_default" else "bold",
        "input-selection-background": colors["primary"],
        "input-selection-foreground": "ansi_black" if native else colors["background"],
        "scrollbar": own["frame"],
        "scrollbar-hover": own["muted"],
        "scrollbar-active": colors["primary"],
        **{f"scrollbar-background{state}": colors["background"] for state in ("", "-hover", "-active")},
    }
    if native:
        variables |= {"ansi-background": "ansi_default", "ansi-foreground": "ansi_default"}
    return Theme(
        name, accent=colors["primary"], dark=table["dark"], ansi=native, variables=variables, **colors
    )
