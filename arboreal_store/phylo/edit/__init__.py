"""Edits that keep lengths and annotations in place: rooting, pruning and collapsing."""
