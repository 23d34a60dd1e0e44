"""The `Network` and the `DistanceTable` that users hold, and the ways to make them."""
