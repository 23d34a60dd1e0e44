"""Exact nearest neighbours and all pairs, over arrays. No SQL."""
