"""Risks, reasons and lineage for single devices, read from a finished warehouse."""
