"""The kinds of stored job, and the workers that run them."""
