"""Thin asset declarations, one folder for each part of the pipeline."""
