"""Networks as lists of vertices and arcs."""
