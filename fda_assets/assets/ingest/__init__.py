"""The source's files, and their rows."""
