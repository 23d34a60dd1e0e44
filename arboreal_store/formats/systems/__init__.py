"""Triplets and duets as text."""
