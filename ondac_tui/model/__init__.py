"""A context as plain data, its file, and the differences between two of them."""
