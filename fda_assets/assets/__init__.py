"""Thin asset declarations, one module per Dagster group."""
