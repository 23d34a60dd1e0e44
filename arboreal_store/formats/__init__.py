"""Text to networks and systems, and back: one module a format."""
