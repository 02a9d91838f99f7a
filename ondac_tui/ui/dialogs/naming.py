"""A field for the name of something that must not share one."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import replace

from ondac_tui.errors import OndacError
from ondac_tui.model.naming import check_name, composed
from ondac_tui.ui.dialogs.inputs import Field


def name_field(kind: str, taken: Container[str], value: str = "", *, own: str = "") -> Field:
    """`own` is the name that it has now, which it may keep."""

    def read(text: str) -> str:
        name = composed(text)
        check_name(name, kind)
        if name != own and name in taken:
            raise OndacError("That name is taken.", "Choose another.")
        return name

    return Field("name", "Name", value, read)


def rule_name_field(kind: str, taken: Container[str], prefix: str, own: str = "") -> Field:
    """For a name that rules spell after `prefix`."""
    field = name_field(kind, taken, own, own=own)

    def read(text: str) -> str:
        name: str = field.read(text)
        if name != own and not re.fullmatch(r"\w+", name):
            raise OndacError("A rule could not spell this name.", "Use letters, digits and `_`.")
        return name

    return replace(field, parse=read, hint=f"a rule reads it as {prefix}NAME")
