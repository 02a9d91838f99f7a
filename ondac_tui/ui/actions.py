"""Every action that has a key. An id means the same in each pane, and the settings remap it by that id."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, cast

from textual.app import App
from textual.binding import Binding
from textual.content import Content
from textual.dom import DOMNode
from textual.keys import Keys

from ondac_tui.errors import OndacError
from ondac_tui.ui.text import ACCENT, MUTED, join

if TYPE_CHECKING:
    from ondac_tui.ui.app import OndacApp


class Action(NamedTuple):
    # As the settings spell them: characters or Textual's key names, with commas between.
    keys: str
    help: str


ACTIONS: Mapping[str, Action] = {
    # Everywhere.
    "help": Action("?,f1", "Keys and the language reference"),
    "palette": Action("ctrl+p", "Run any action, or jump to anything"),
    "review": Action("ctrl+r", "Review and sign what is staged"),
    "signer": Action("ctrl+t", "Switch to the next signer"),
    "choose_signer": Action("T", "Choose a signer"),
    "connect": Action("ctrl+o", "Connect to a context, or deploy one"),
    "hex": Action("#", "Show hex instead of names, or back"),
    "zoom": Action("+,f11", "Zoom the focused panel, or back"),
    "reload": Action("f5", "Read the chain now"),
    "errors": Action("!", "Show past errors and warnings"),
    "theme": Action("f9", "Choose a theme"),
    "back": Action("escape", "Go back"),
    "quit": Action("q,ctrl+q", "Quit"),
    "next_pane": Action("]", "Next pane"),
    "previous_pane": Action("[", "Previous pane"),
    "pane_policies": Action("1", "Policies"),
    "pane_bindings": Action("2", "Bindings"),
    "pane_attributes": Action("3", "Attributes"),
    "pane_audit": Action("4", "Audit"),
    "pane_changes": Action("5", "Changes"),
    "pane_access": Action("6", "Access"),
    # In lists.
    "down": Action("j,down", "Down"),
    "up": Action("k,up", "Up"),
    "left": Action("h,left", "Left"),
    "right": Action("l,right", "Right"),
    "top": Action("g,home", "First row"),
    "bottom": Action("G,end", "Last row"),
    "page_down": Action("pagedown,ctrl+d", "Page down"),
    "page_up": Action("pageup,ctrl+u", "Page up"),
    "choose": Action("enter", "Open the row"),
    "filter": Action("/", "Filter"),
    "sort": Action("s", "Sort by the next column"),
    "copy": Action("y", "Copy"),
    # In panes.
    "new": Action("n", "New"),
    "edit": Action("e", "Edit"),
    "delete": Action("d", "Delete"),
    "rename": Action("r", "Rename"),
    "import": Action("i", "Import from a file"),
    "export": Action("x", "Export to a file"),
    "try": Action("t,f3", "Try a request in the preview"),
    "send": Action("S", "Send a request for real"),
    "history": Action("H", "History"),
    "bind": Action("b", "Bind a policy"),
    "probe": Action("p", "Probe whether a function is guarded"),
    "wiring": Action("w", "Show how to wire a target"),
    "freeze": Action("f", "Freeze or thaw a target"),
    "approve": Action("a", "Approve"),
    "execute": Action("X", "Execute"),
    "cancel": Action("c", "Cancel a proposal"),
    "restage": Action("R", "Stage again"),
    "follow": Action("F", "Follow new entries"),
    "chart": Action("m", "Show or hide the chart"),
    "next_view": Action("v", "Next view"),
    "undo": Action("u", "Undo"),
    "save_case": Action("C", "Save the request as a case"),
    "stage": Action("ctrl+s", "Stage"),
    # In the Policies pane.
    "format": Action("ctrl+f", "Format the rule"),
    "external_editor": Action("ctrl+g", "Edit the rule in $EDITOR"),
    "complete": Action("ctrl+l", "List the completions"),
    "subject": Action("a,f2", "Preview as another subject"),
    "what_if": Action("w,f4", "Preview with other attributes or at another time"),
    "parameters": Action("p", "Go to the parameters"),
    "new_parameter": Action("ctrl+n", "Add a parameter"),
    "effect": Action("A,f8", "Show the edit's effect on access, and lints"),
    "publish": Action("P", "Publish a rule for other contexts"),
    # In the Bindings and Attributes panes.
    "open_policy": Action("o", "Open a function's policy"),
    "who_has": Action("w", "Look up who has a value"),
    "identity": Action("I", "Show an identity's keys"),
    "rotate": Action("R", "Rotate an identity's key"),
    "act_for": Action("a", "Act for an identity with the signer's key"),
    "suspend": Action("f", "Suspend or reinstate an identity"),
    # In the Changes pane and the review.
    "discard": Action("D", "Discard all that is staged"),
    "sign_alone": Action("A", "Add only your own signature"),
    "speed_up": Action(">", "Speed up a waiting transaction"),
    # In the list of connections.
    "deploy": Action("N", "Deploy a new context"),
    "read_only": Action("o", "Open read-only"),
}

_KEY_NAMES = frozenset(key.value for key in Keys) | {"comma", "space"}
_MODIFIED = re.compile(r"((alt|ctrl|shift|super)\+)+([a-z0-9]|f[0-9]{1,2}|up|down|left|right|enter|space)")
_SHOWN = {"escape": "esc", "comma": ",", "up": "↑", "down": "↓", "left": "←", "right": "→"}


def bind(action: str, label: str = "", *, short: str = "", show: bool = True) -> Binding:
    """Bind the action's keys to `action_<id>`. The footer shows `short`; help and the palette, `label`."""
    label = label or ACTIONS[action].help
    short = short or label.split()[0].lower()
    return Binding(ACTIONS[action].keys, action, short, show=show, tooltip=label, id=action)


def registered_bindings(node: DOMNode) -> list[Binding]:
    """A node's bindings that come from the registry, the most specific of each id."""
    found: dict[str, Binding] = {}
    for kind in type(node).__mro__:
        for binding in vars(kind).get("BINDINGS", ()):
            if isinstance(binding, Binding) and binding.id and binding.id in ACTIONS:
                found.setdefault(binding.id, binding)
    return list(found.values())


def show_key(key: str) -> str:
    if re.fullmatch(r"f[0-9]+", key):
        return key.upper()
    return _SHOWN.get(key, key).replace("ctrl+", "^")


def keys_of(app: App[None] | App[object], action: str) -> list[str]:
    """An action's keys as remapped, spelled for people."""
    keys = cast("OndacApp", app).remapped.get(action, ACTIONS[action].keys)
    return [show_key(key) for key in keys.split(",")]


def key_of(app: App[None] | App[object], action: str) -> str:
    return keys_of(app, action)[0]


def with_keys(app: App[None] | App[object], sentence: str) -> str:
    """Replace each `{action}` by its key."""
    return re.sub(
        r"\{(\w+)\}", lambda found: key_of(app, found[1]) if found[1] in ACTIONS else found[0], sentence
    )


def key_hint(app: App[None] | App[object], sentence: str) -> Content:
    """As `with_keys`, muted, with the keys standing out."""
    parts = re.split(r"(\{\w+\})", sentence)
    return join(
        *((with_keys(app, part), f"bold {ACCENT}" if part[1:-1] in ACTIONS else MUTED) for part in parts)
    )


def check_keymap(wanted: Mapping[str, str]) -> tuple[dict[str, str], list[OndacError]]:
    """The remappings that can work, and an error for each of the others."""
    from difflib import get_close_matches

    usable, errors = {}, []
    for action, spelled in wanted.items():
        keys = [key.strip() for key in spelled.split(",")]
        unknown = [
            key for key in keys if not (len(key) == 1 or key in _KEY_NAMES or _MODIFIED.fullmatch(key))
        ]
        if action not in ACTIONS:
            close = get_close_matches(action, ACTIONS, 1)
            remedy = f"Did you mean `{close[0]}`?" if close else "The help screen lists the ids."
            errors.append(OndacError(f"The settings remap `{action}`, which is not an action.", remedy))
        elif unknown:
            cause = f"The settings give `{action}` the key `{unknown[0]}`, which is not a key."
            errors.append(OndacError(cause, "Write a character, or a name such as ctrl+s, f2 or comma."))
        else:
            usable[action] = ",".join(keys)
    return usable, errors
