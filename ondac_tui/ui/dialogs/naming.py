"""A field for the name of something that must not share one."""

from __future__ import annotations

from collections.abc import Container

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
