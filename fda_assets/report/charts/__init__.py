"""Charts, shared by the report and Dagster."""
