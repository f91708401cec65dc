"""Typed, described columns, and the check that a table has them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from fda_assets.common.errors import PipelineError

ARROW_TYPES = {
    "varchar": pa.string(),
    "bigint": pa.int64(),
    "double": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: str
    meaning: str


def text(name: str, meaning: str) -> Column:
    return Column(name, "varchar", meaning)


def integer(name: str, meaning: str) -> Column:
    return Column(name, "bigint", meaning)


def real(name: str, meaning: str) -> Column:
    return Column(name, "double", meaning)


def flag(name: str, meaning: str) -> Column:
    return Column(name, "boolean", meaning)


def day(name: str, meaning: str) -> Column:
    return Column(name, "date", meaning)


def conform(frame: pd.DataFrame, columns: Sequence[Column]) -> pa.Table:
    """Keep the declared columns, in their order and types. An empty frame needs no columns."""
    arrays = {}
    for column in columns:
        kind = ARROW_TYPES[column.kind]
        if len(frame) and column.name not in frame:
            raise PipelineError(f"The column {column.name} is missing")
        if not len(frame) or frame[column.name].isna().all():
            arrays[column.name] = pa.nulls(len(frame), kind)
            continue
        try:
            arrays[column.name] = pa.array(frame[column.name], from_pandas=True).cast(kind)
        except pa.ArrowException as error:
            raise PipelineError(f"The column {column.name} is not {column.kind}: {error}") from None
    return pa.table(arrays).combine_chunks()


def to_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False)


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """As JSON holds them, with every digit."""
    days = {
        n: table[n].dt.strftime("%Y-%m-%d")
        for n in table
        if pd.api.types.is_datetime64_dtype(table[n])
    }
    cells = table.assign(**days).astype(object)
    return cells.where(cells.notna(), None).to_dict("records")
