"""An identity in words."""

from __future__ import annotations

from collections.abc import Callable

from textual.content import Content

from ondac_tui.policy.values import Address
from ondac_tui.ui.text import BAD, MUTED, WARN, Part, facts, join, safe, when
from ondac_tui.workspace.identities import IdentityView
from ondac_tui.workspace.snapshot import Snapshot


def alarms(view: IdentityView, snapshot: Snapshot) -> list[Content]:
    found = []
    will_be_suspended = view.identity in (snapshot.staged.suspended or ())
    if view.deactivated:
        advice = "" if will_be_suspended else " Suspend it to shut that key out."
        about = f" Its owner was set to zero, but contracts accept its original key again.{advice}"
        found.append(join((" DEACTIVATED ", f"bold reverse {BAD}"), (about, BAD)))
    if view.suspended:
        found.append(join((" SUSPENDED ", f"bold reverse {BAD}"), (" Its every request is denied.", BAD)))
    if view.suspended != will_be_suspended:
        change = "suspension" if will_be_suspended else "reinstatement"
        found.append(safe(f"● Its {change} is staged, and not signed yet.", WARN))
    return found


def identity_facts(
    view: IdentityView, snapshot: Snapshot, who: Callable[[Address], str], *, with_did: bool = True
) -> Content:
    listed: list[tuple[str, Part]] = [("DID", view.did)] if with_did else []
    if snapshot.registry is not None:
        if view.deactivated:
            listed.append(("owner", ("none", MUTED)))
        elif view.owner == view.identity:
            listed.append(("owner", ("its own key", MUTED)))
        else:
            listed.append(("owner", join(safe(who(view.owner)), ("  rotated", WARN))))
        delegates = [
            join(safe(who(each.key)), (f"  until {when(each.valid_until)}", MUTED)) for each in view.delegates
        ]
        listed.append(("delegates", join(*delegates, sep="\n") if delegates else ("none", MUTED)))
    if view.acts_for:
        listed.append(("acts for", join(safe(who(view.acts_for)), ("  its requests count as theirs", MUTED))))
    if view.identity in snapshot.administrators:
        listed.append(("seat", "administrator"))
    return facts(listed)
