"""Tells a person, by webhook or e-mail, of what needs one. Knows nothing of Dagster."""
