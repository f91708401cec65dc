"""The cells that a reader asks for, as text under each field's name."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.fields import SAMPLE_COLUMNS, SAMPLE_ROWS, Field, locate
from fda_assets.ingest.readers.formats import RawTable, raw_table
from fda_assets.ingest.readers.numbers import NUMBER_HINT

NO_VALUE = {"n/a", "#n/a", "na", "nan", "nat", "null", "none", "-", "--", "—", "–"}
# How R, Python and SQL print a list of nothing, and how R wraps one of several.
EMPTY_LIST = (
    r"(?i)(?:character|logical|integer|numeric|factor)\(0\)|(?:c|list|set)?\(\s*\)|\[\s*\]|\{\s*\}"
)
OTHER = "other "  # begins the name of each column that a field of the kind `others` asks for
R_LIST = r"(?s)^(?:c|list)\((.*)\)$"


@dataclass
class Cells:
    frame: pd.DataFrame  # the fields found, `row`, and `problem` for rows of the wrong shape
    point_is_usual: bool = True  # False where 1.234 could well mean a thousand and more
    warnings: Sequence[str] = ()
    empty_lists: pd.Series | None = None  # the rows in which a required list is stated to be empty


def read_cells(
    path: Path, fields: Sequence[Field], agency_layout: bool = False, most_rows: int | None = None
) -> Cells:
    """With `most_rows`, the file is an upload, which may unpack to `limits.UPLOAD_BYTES`."""
    most = limits.of_table(most_rows)
    return _cells(path, raw_table(path, fields, agency_layout, most), fields, most.rows)


def frame_cells(name: Path, frame: pd.DataFrame, fields: Sequence[Field]) -> Cells:
    """A DataFrame's columns are found and read like those of a file."""
    rows = enumerate(frame.itertuples(index=False, name=None), 1)
    return _cells(name, RawTable(list(frame.columns), rows), fields, limits.TABLE_ROWS)


def _cells(path: Path, table: RawTable, fields: Sequence[Field], most_rows: int) -> Cells:
    rows = iter(table.rows)
    first = list(islice(rows, SAMPLE_ROWS))
    sample = (list(map(as_text, cells[:SAMPLE_COLUMNS])) for _, cells in first)
    columns = locate(path, table.top, table.header, fields, sample)
    values: dict[int, list[Any]] = {index: [] for index in columns.indices}
    numbers: list[int] = []
    for number, cells in islice(chain(first, rows), most_rows + 1):
        numbers.append(number)
        for index, column in values.items():
            column.append(cells[index] if index < len(cells) else "")
    limits.require_rows(path, len(numbers), most_rows)

    def texts(index: int, kind: str) -> pd.Series:
        numeric = kind in ("real", "share")
        found = [cell if type(cell) is str else as_text(cell, numeric) for cell in values[index]]
        limits.require_cells(path, found, numbers)
        return pd.Series(found, dtype="str")

    frame, empty_lists = pd.DataFrame({"row": pd.Series(numbers, dtype=int)}), None
    for field in (field for field in fields if field.name in columns.places):
        parts = [texts(index, field.kind) for index in columns.places[field.name]]
        if field.spreads:
            loose = columns.loose.get(field.name, [])
            has_several = len(parts) + len(loose) > 1
            hinted = (texts(at, field.kind) for at in loose if any(map(as_text, values[at])))
            parts += [part.where(part.str.contains(NUMBER_HINT), "") for part in hinted]
            parts[0], stated_empty = _joined_lists(parts, has_several)
            empty_lists = stated_empty if field.required and not field.may_be_empty else empty_lists
        frame[field.name] = parts[0]
    frame["problem"] = frame.row.map(table.problems).astype("str")
    if strays := table.strays:
        more = f" and {len(strays) - 1:,} more" if strays[1:] else ""
        columns.warnings.append(f"row {strays[0]}{more}: text under no heading is not read")
    for index in columns.others:
        frame[f"{OTHER}{str(table.header[index]).strip()[:40]}"] = texts(index, "text")
    return Cells(frame, table.point_is_usual, columns.warnings, empty_lists)


def _joined_lists(parts: list[pd.Series], has_several: bool) -> tuple[pd.Series, pd.Series]:
    """A list's columns joined by `; `, and where it is empty on purpose."""
    joined, stated_empty = pd.Series("", parts[0].index, "str"), has_several
    for part in (part.str.strip() for part in parts):
        empty = part.str.fullmatch(EMPTY_LIST)
        blank = empty | part.str.lower().isin({*NO_VALUE, "na_character_"})
        part = part.mask(blank, "").str.replace(R_LIST, r"\1", regex=True)
        joined = (joined + "; " + part).where(joined.ne("") & part.ne(""), joined + part)
        stated_empty = empty | stated_empty
    return joined, joined.eq("") & stated_empty


def as_text(cell: Any, numeric: bool = False) -> str:
    if isinstance(cell, str):
        return cell
    if pd.api.types.is_list_like(cell) and not isinstance(cell, dict):
        return " ".join(map(as_text, cell)) if len(cell) else "[]"
    if pd.isna(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if numeric and "." in str(cell):
        # Digits and an exponent alone mean the same under either decimal mark.
        digits, _, exponent = str(cell).lower().partition("e")
        whole, _, fraction = digits.partition(".")
        return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
    return str(cell)
