"""The options of each operation, declared once for Python, jobs, HTTP and the command line.

Each class checks its own values. A job stores the fields as JSON, so a new field needs a default.
"""
