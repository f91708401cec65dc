"""SQL over data frames."""

from functools import cache
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa


def query(
    sql: str, parameters: dict[str, Any] | None = None, **frames: pd.DataFrame
) -> pd.DataFrame:
    """Run `sql` on a private connection that sees each frame as a table of its keyword's name."""
    with _database().cursor() as connection:
        connection.execute("set enable_progress_bar = false")
        for name, frame in frames.items():
            connection.register(name, pa.Table.from_pandas(frame, preserve_index=False))
        result = connection.sql(sql, params=parameters).to_arrow_table()
    return result.to_pandas(date_as_object=False)


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """It stays empty, and is kept because opening one takes longer than a small query."""
    return duckdb.connect()
