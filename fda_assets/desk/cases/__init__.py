"""Submissions under review, with their answers and decisions."""
