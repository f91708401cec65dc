"""A user's query of the catalogue, and its rows as JSON or CSV."""

import csv
import json
from typing import Any, TextIO

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation, StatementType

from fda_assets.common.errors import InputError
from fda_assets.report.tables import defused

QUERY_STARTS = ("pivot", "unpivot", "select", "from", "with", "describe", "summarize", "(")


def reading(connection: DuckDBPyConnection, query: str) -> DuckDBPyRelation:
    kinds = [statement.type.name for statement in connection.extract_statements(query)]
    # To find its columns, a pivot first makes a type in memory, so it counts as several statements.
    is_pivot = kinds == ["MULTI"] and _start(query).startswith(QUERY_STARTS)
    if is_pivot or kinds in ([StatementType.SELECT.name], [StatementType.EXPLAIN.name]):
        result = connection.sql(query)
        if result is not None:
            return result
    raise InputError("`sql` only reads: give it one query, such as a SELECT or a PIVOT")


def records(result: DuckDBPyRelation) -> list[dict[str, Any]]:
    if len(set(result.columns)) < len(result.columns):
        raise InputError("Two columns have one name, which JSON cannot hold: rename one")
    values = ", ".join(
        f"to_json({_for_json(number, kind.id)})" for number, kind in enumerate(result.types, 1)
    )
    rows = result.project(f"to_json([{values}])").fetchall()
    return [dict(zip(result.columns, json.loads(row), strict=True)) for (row,) in rows]


def write_csv(result: DuckDBPyRelation, file: TextIO) -> None:
    is_text = [kind.id in ("varchar", "enum") for kind in result.types]
    as_text = ", ".join(f"#{number + 1}::varchar" for number in range(len(is_text)))
    texts = result.project(as_text).to_arrow_table()  # fails before any output
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(defused, result.columns))
    columns = [
        map(defused, column.to_pylist()) if text else column.to_pylist()
        for column, text in zip(texts.columns, is_text, strict=True)
    ]
    writer.writerows(zip(*columns, strict=True))


def _start(query: str) -> str:
    tokens = (at for at, kind in duckdb.tokenize(query) if kind.name != "comment")
    return query.encode()[next(tokens) :].decode(errors="replace").lower()


def _for_json(number: int, kind: str) -> str:
    """ISO 8601 has a T where DuckDB has a space."""
    if kind.startswith("timestamp"):
        return rf"regexp_replace(#{number}::varchar, '^(\d{{4}}-\d\d-\d\d) (\d)', '\1T\2')"
    return f"#{number}"
