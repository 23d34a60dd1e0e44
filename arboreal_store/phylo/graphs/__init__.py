"""A network as its file wrote it, and the steps from there to its topology."""
