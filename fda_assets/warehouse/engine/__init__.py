"""Declares assets and decides which of them must be computed. Knows nothing of Dagster."""
