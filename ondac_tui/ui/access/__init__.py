"""What rules and changes mean for access: the Access pane, and the widgets that other panes show."""
