"""Kernels that fit the path lengths of a tree to a table of distances."""
