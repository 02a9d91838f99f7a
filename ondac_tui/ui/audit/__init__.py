"""The Audit pane, and the history of a policy."""
