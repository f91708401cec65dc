"""From the rows that were read to the rows that are used."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.common.vocabulary import REPEATED_ROW

TOLERATED_UNMATCHED_SHARE = 0.25  # a list of devices that starts in some year lacks the older ones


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


def many_unmatched(
    device_rows: DataFrame, recall_rows: DataFrame, link_rows: DataFrame
) -> Measured:
    """Names each file in which many numbers are those of no device."""
    recalls, links = usable(recall_rows), usable(link_rows)
    recalls = recalls.assign(number=recalls.k_numbers.str.split()).explode("number")
    ends = [links.assign(number=links[end]) for end in ("k_number", "predicate")]
    known, found = pd.Index(usable(device_rows).k_number), {}
    shares = [0.0]
    for rows in (recalls, *ends):
        for file, numbers in rows.dropna(subset="number").groupby("file").number:
            unknown = numbers[known.get_indexer_for(numbers) < 0]
            shares.append(len(unknown) / len(numbers))
            if shares[-1] >= TOLERATED_UNMATCHED_SHARE:
                counts = f"{len(unknown):,} of {len(numbers):,}"
                found[file] = f"{counts} in {file}, such as {unknown.iloc[0]}"
    measured = Measured(largest_unmatched_share=max(shares))
    if not found:
        return measured
    return measured.failed(
        f"Numbers that match no device: {'; '.join(found.values())}. Check that they are 510(k) "
        "numbers, and that the files of devices are complete"
    )


def describe_rejected(rows: DataFrame) -> str | None:
    rows = rows[rows.reason != REPEATED_ROW]  # FDA's own files overlap, and nothing is lost by it
    if rows.empty:
        return None
    first = rows.iloc[0]
    place = first.file if pd.isna(first.row) else f"{first.file}, row {first.row:.0f}"
    return f"Rows set aside: {len(rows):,}, such as {place}: {first.reason}. See rejected_rows"
