"""Turns the rows that were read into one clean record."""
