"""A user's query of the catalogue, and its rows as JSON or CSV."""

import csv
from datetime import datetime
from typing import Any, TextIO

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation, StatementType

from fda_assets.common.errors import InputError
from fda_assets.report.tables import defused

QUERY_STARTS = ("pivot", "unpivot", "select", "from", "with", "describe", "summarize", "(")
# Any other type may hold a value that Python cannot, such as the year 20000, so DuckDB words it.
PLAIN_TYPES = {"boolean", "float", "double", "decimal", "varchar"} | {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")
}
BATCH = 10_000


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
    rows = _cast(result, [_holdable(kind) for kind in result.types]).to_arrow_table()
    columns = [
        [_restored(value, kind) for value in column.to_pylist()]
        for column, kind in zip(rows.columns, result.types, strict=True)
    ]
    return [dict(zip(result.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def write_csv(result: DuckDBPyRelation, file: TextIO) -> None:
    is_text = [kind.id in ("varchar", "enum") for kind in result.types]
    texts = _cast(result, ["varchar"] * len(is_text)).to_arrow_table()  # fails before any output
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(defused, result.columns))
    for batch in texts.to_batches(BATCH):
        columns = [
            map(defused, column.to_pylist()) if text else column.to_pylist()
            for column, text in zip(batch.columns, is_text, strict=True)
        ]
        writer.writerows(zip(*columns, strict=True))


def _start(query: str) -> str:
    tokens = (at for at, kind in duckdb.tokenize(query) if kind.name != "comment")
    return query.encode()[next(tokens) :].decode(errors="replace").lower()


def _cast(result: DuckDBPyRelation, kinds: list[str]) -> DuckDBPyRelation:
    return result.project(", ".join(f"#{i}::{kind} as c{i}" for i, kind in enumerate(kinds, 1)))


def _holdable(kind: Any) -> str:
    match kind.id:
        case "list" | "array":
            return f"{_holdable(kind.children[0][1])}[]"
        case "map":
            return f"map({', '.join(_holdable(part) for _, part in kind.children)})"
        case "struct" if all(name for name, _ in kind.children):
            fields = ((name.replace('"', '""'), _holdable(part)) for name, part in kind.children)
            return "struct({})".format(", ".join(f'"{name}" {part}' for name, part in fields))
    return str(kind) if kind.id in PLAIN_TYPES else "varchar"


def _restored(value: Any, kind: Any) -> Any:
    """Large integers as numbers again, and moments in ISO form where that can hold them."""
    if value is None or kind.id in PLAIN_TYPES:
        return value
    if isinstance(value, dict):
        return {name: _restored(value[name], part) for name, part in kind.children}
    if kind.id == "map":
        (_, keys), (_, items) = kind.children
        return [[_restored(key, keys), _restored(item, items)] for key, item in value]
    if isinstance(value, list):
        return [_restored(item, kind.children[0][1]) for item in value]
    if kind.id.endswith("hugeint"):
        return int(value)
    if kind.id == "timestamp_ns":
        return value.replace(" ", "T")
    try:
        return datetime.fromisoformat(value) if kind.id.startswith("timestamp") else value
    except ValueError:
        return value
