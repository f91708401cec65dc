"""The network model: its inputs, its fit and its rule."""
