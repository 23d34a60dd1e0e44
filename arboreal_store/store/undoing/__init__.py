"""Taking a change back: which one, whether a later one is in the way, and doing it."""
