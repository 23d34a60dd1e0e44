"""Bytes to text and back: files, compression, encodings and words."""
