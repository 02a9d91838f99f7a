"""What a context, or a change to one, means for access: comparisons, impact, the matrix, cases and lints."""
