"""The Policies pane: the editor and its live preview."""
