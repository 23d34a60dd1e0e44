"""Loading the records that a search, a matrix or a pool compares."""
