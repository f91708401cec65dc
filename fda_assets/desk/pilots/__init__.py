"""Planning a pilot of the advice, and its verdict."""
