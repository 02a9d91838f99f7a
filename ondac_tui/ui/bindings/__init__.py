"""The Bindings pane: targets, their functions, and the policy that guards each."""
