"""Nodes, contracts, signers, identities and proposals."""
