"""The indexer and the store of the audit trail."""
