"""Between Newick text and the packed bytes of graphs, with no object for a vertex."""
