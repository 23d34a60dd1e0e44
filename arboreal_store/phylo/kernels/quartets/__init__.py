"""Kernels that count the quartets that two trees share."""
