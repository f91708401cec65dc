"""Reads a source folder: the agencies' layouts and users' tables."""
