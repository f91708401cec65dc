"""The SQLite files that cannot be rebuilt, and the approved models in one of them."""
