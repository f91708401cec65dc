"""All that the warehouse knows of how earlier releases stored their history and catalogue."""

from typing import Any

import duckdb


def entry_facts(facts: dict[str, Any]) -> dict[str, Any]:
    """An entry of `history/` with today's keys."""
    first_tables = ["devices", "recall_events", "decisions"]
    return {"tables": first_tables, "package_version": None, "source": {}} | facts


def study_date(catalogue: duckdb.DuckDBPyConnection) -> Any:
    """The date of the study's data. The first release always published it with the record."""
    try:
        return catalogue.sql("select data_date from study_status").fetchall()[0][0]
    except duckdb.CatalogException:
        return catalogue.sql("select follow_up_end from study_window").fetchall()[0][0]
