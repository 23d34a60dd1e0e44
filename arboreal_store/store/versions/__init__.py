"""Frozen versions of collections: what they record, and how they are made, read and compared."""
