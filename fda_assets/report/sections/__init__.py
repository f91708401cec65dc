"""The outline of the report and the exports: each table with its title, reading and columns."""
