"""The metrics. Each counts the items that only one of two networks has."""
