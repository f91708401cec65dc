"""The study's thresholds, and what they achieve."""
