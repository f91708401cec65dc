"""Names and small tools that every part shares."""
