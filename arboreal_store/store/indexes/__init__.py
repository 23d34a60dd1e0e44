"""The search indexes, in memory and on disk, and how they follow changes to the store."""
