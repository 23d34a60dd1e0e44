"""A frozen version as one ZIP file, which an archive can keep and another store can restore."""
