"""The version that history entries, jobs and backups record."""

VERSION = "1.1.0"
