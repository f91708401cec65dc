"""Dagster: its assets, jobs, schedules and instance. No other subpackage imports it."""
