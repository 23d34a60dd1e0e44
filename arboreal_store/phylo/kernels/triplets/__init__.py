"""Kernels that count the triplets that two networks share."""
