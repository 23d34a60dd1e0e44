"""Kernels that compare clusters and splits by their fingerprints."""
