"""The schema and its queries: the only package that knows SQL."""
