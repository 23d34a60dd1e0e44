"""One record in the store: its bytes, its rows, and what is derived from it."""
