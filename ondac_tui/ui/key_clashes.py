"""Remapped keys that hide another action. Ids may share a key as long as no widget reaches both."""

from __future__ import annotations

from collections.abc import Iterator

from textual.dom import DOMNode

from ondac_tui.errors import OndacError
from ondac_tui.ui.actions import keys_of, registered_bindings
from ondac_tui.ui.frame import Frame


def key_clashes(frame: Frame) -> Iterator[OndacError]:
    app = frame.shell
    for widget in frame.walk_children(DOMNode):
        reached = {
            each.id for node in widget.ancestors_with_self for each in registered_bindings(node) if each.id
        }
        for action in sorted(reached & set(app.remapped)):
            for other in sorted(reached - {action}):
                if shared := set(keys_of(app, action)) & set(keys_of(app, other)):
                    first, second = sorted((action, other))
                    cause = f"The settings give `{first}` and `{second}` the same key, {min(shared)}."
                    yield OndacError(cause, "Only one of them gets it. Remap the other too.")
