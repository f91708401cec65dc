"""The network model's test on later years."""
