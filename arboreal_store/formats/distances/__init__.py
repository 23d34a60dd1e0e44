"""Tables of distances or similarities between all pairs of taxa."""
