"""The search for the network that is closest to a noisy system."""
