"""Taxonomies, from which taxa get their ranks: the dump of NCBI, and sheets of lineages."""
