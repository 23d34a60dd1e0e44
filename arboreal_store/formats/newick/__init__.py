"""Trees and networks in parentheses: Newick and NEXUS."""
