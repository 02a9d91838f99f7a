"""What a rule permits, worked out by a solver: comparisons, lints and the conditions that remain."""
