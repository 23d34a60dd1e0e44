"""A `Store` behind a daemon. Each call travels by its method's name, so none is written twice."""
