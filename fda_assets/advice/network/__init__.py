"""The network model, which sees only what was public."""
