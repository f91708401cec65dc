"""The advice for one submission."""
