"""Compiled inner loops. Importing a module here imports Numba, so callers do it late."""
