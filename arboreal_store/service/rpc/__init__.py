"""The route by which any method of `Store` is called."""
