"""SQL over data frames."""

from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa


def query(
    sql: str, parameters: dict[str, Any] | None = None, **frames: pd.DataFrame
) -> pd.DataFrame:
    """Run `sql` in a private DuckDB that sees each frame as a table of its keyword's name."""
    with duckdb.connect() as connection:
        connection.execute("set enable_progress_bar = false")
        for name, frame in frames.items():
            connection.register(name, pa.Table.from_pandas(frame, preserve_index=False))
        result = connection.sql(sql, params=parameters).to_arrow_table()
    return result.to_pandas(date_as_object=False)
