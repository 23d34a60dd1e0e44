"""What a whole collection says: its consensus, the support for a network, groups and odd ones."""
