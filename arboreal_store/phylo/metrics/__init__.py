"""The metrics. Most count the items that only one of two networks has, and two use lengths."""
