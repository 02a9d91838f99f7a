"""The ways to learn what happened inside transactions, from the best to the poorest."""
