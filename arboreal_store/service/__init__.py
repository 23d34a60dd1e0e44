"""The daemon and its HTTP routes."""
