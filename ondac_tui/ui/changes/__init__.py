"""The Changes pane: staged work, proposals and administration, and the review before signing."""
