"""Kernels that pass over the triplets of a system or of a table, for ARA and the best fit."""
