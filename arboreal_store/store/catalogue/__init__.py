"""Choosing, describing and curating records."""
