"""Choosing what to connect to: the sandbox, a saved profile, any context, or a new one."""
