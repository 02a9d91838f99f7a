"""The Attributes pane: what rules can read about subjects, resources and the context, and the meters."""
