"""The store as a whole: checks, backups, copies and upgrades."""
