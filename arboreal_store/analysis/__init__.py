"""Summaries of a whole collection: consensus, support for a reference, groups and outliers."""
