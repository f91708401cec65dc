"""The sealed files, their formats and their backups."""
