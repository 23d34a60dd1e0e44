"""Rows and cells: sheets, their headers, and matrices."""
