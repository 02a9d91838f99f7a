"""A local Anvil node, the tools that it needs, and the demo."""
