"""Taking records in: files are parsed, staged, and then ingested."""
