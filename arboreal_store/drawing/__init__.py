"""Pictures of networks and matrices, for the terminal and for print."""
