"""Where results are kept, what must be recomputed, and what changed."""
