"""From the rows that were read to the rows that are used."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
from pandas import DataFrame

from fda_assets.vocabulary import REPEATED_ROW


def usable(rows: DataFrame) -> DataFrame:
    return rows[rows.problem.isna()]


def rejected(tables: Sequence[DataFrame]) -> DataFrame:
    columns = ["file", "row", "problem", "content"]
    faulty = pd.concat([rows.loc[rows.problem.notna(), columns] for rows in tables])
    return faulty.rename(columns={"problem": "reason"}).sort_values(["file", "row", "content"])


def devices_as_of(device_rows: DataFrame, as_of: date | None) -> DataFrame:
    devices = usable(device_rows)
    if as_of is None:
        return devices
    return devices[devices.decision_date.fillna(devices.date_received) <= pd.Timestamp(as_of)]


def describe_rejected(rows: DataFrame) -> str | None:
    rows = rows[rows.reason != REPEATED_ROW]  # FDA's own files overlap, and nothing is lost by it
    if rows.empty:
        return None
    first = rows.iloc[0]
    place = first.file if pd.isna(first.row) else f"{first.file}, row {first.row:.0f}"
    return f"Rows set aside: {len(rows):,}, such as {place}: {first.reason}. See rejected_rows"
