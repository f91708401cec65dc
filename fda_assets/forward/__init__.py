"""The network model, which sees only what was public, and its test on later years."""
