"""The `arboreal` command: parse, call the API, print."""
