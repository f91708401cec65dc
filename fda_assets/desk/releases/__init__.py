"""Approved models, and the rules that a lead may try before approving."""
