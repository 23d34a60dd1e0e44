"""Kernels for a species tree from gene trees."""
