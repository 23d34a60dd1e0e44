"""How much one request may ask to be sent."""

PAGE_ROWS = 1_000
NEIGHBOURS = 10_000
EXPORTED_BYTES = 2**30
EXPORTED_ITEMS = 5_000_000  # triplets and duets
