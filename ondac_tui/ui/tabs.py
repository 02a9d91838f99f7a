"""The panes, in order. Each is imported only after the first paint."""

from typing import NamedTuple


class Tab(NamedTuple):
    # `actions.ACTIONS` holds its key, as `pane_<id>`.
    id: str
    title: str
    # `module:Class`, below `ondac_tui.ui`.
    pane: str


TABS = (
    Tab("policies", "Policies", "policies.pane:PoliciesPane"),
    Tab("bindings", "Bindings", "bindings.pane:BindingsPane"),
    Tab("attributes", "Attributes", "attributes.pane:AttributesPane"),
    Tab("audit", "Audit", "audit.pane:AuditPane"),
    Tab("changes", "Changes", "changes.pane:ChangesPane"),
    Tab("access", "Access", "access.pane:AccessPane"),
)  # fmt: skip
