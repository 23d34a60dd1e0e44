"""The reading options that change a record, whether it comes from a file or from the store."""
