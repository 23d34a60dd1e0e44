"""Kernels that build, check and measure packs of networks, whatever the metric."""
