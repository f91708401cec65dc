"""The one reader of tables, whoever saved them and however."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import values
from fda_assets.ingest.readers.cells import EMPTY_LIST, NO_VALUE, OTHER, Cells, read_cells
from fda_assets.ingest.readers.dates import AmbiguousError, parse_days
from fda_assets.ingest.readers.fields import Field

__all__ = ["NO_VALUE", "Field", "flag_rows", "read_table", "require_readable", "typed"]

log = logging.getLogger(__name__)

EXPECTED = {
    "number": "a submission number such as K123456",
    "numbers": "a submission number such as K123456",
    "day": "a date such as 2024-01-31",
    "real": "a number",
    "share": "a number such as 0.123 or 12.3%",
    "class": "a class such as Class II",
    "flag": "1 or 0, yes or no, true or false",
}
NO_CLASS = {"u", "n", "f", "not yet classified", "unclassified", "unknown", "pending"}
REAL_CODES = {"nan", "nat", "na"}  # two product codes and a country


def read_table(
    path: Path, fields: Sequence[Field], options: InputSettings, agency_layout: bool = False
) -> pd.DataFrame:
    """Each field as a column, and for each row its number, its `problem` and then its `content`."""
    cells = read_cells(Path(path), fields, agency_layout)
    for warning in cells.warnings:
        log.warning("%s: %s", path, warning)
    return typed(path, cells, fields, options, agency_layout)


def typed(
    path: Path,
    cells: Cells,
    fields: Sequence[Field],
    options: InputSettings,
    from_agency: bool = False,
) -> pd.DataFrame:
    """No user can mend an agency's file, so an unreadable optional value there is just unknown."""
    raw = cells.frame
    if cells.empty_lists is not None:  # such as a device with no link, which is no fault
        raw = raw[~cells.empty_lists | raw.problem.notna()].reset_index(drop=True)
    others = [name for name in raw if name.startswith(OTHER)]
    table = raw[["row", "problem", *others]].copy()
    for field in fields:
        column = raw[field.name] if field.name in raw else pd.Series(index=raw.index, dtype="str")
        texts = _without_blanks(column, field.kind)
        name = field.header or field.name
        try:
            table[field.name] = _parsed(texts, field.kind, options, cells.point_is_usual)
        except AmbiguousError as doubt:
            label, cure = doubt.args
            raise InputError(
                f"{path}, row {raw.row[label]}: {name} {texts[label]!r} {cure}"
            ) from None
        if field.kind in EXPECTED and (field.required or not from_agency):
            unread = texts[table[field.name].isna()].dropna().str[:60]
            wording = f"{name} '" + unread + f"' is not {EXPECTED[field.kind]}"
            table["problem"] = table.problem.fillna(wording)
        if field.required and not field.may_be_empty:
            flag_rows(table, table[field.name].isna(), is_empty(name))
    faulty = raw[table.problem.notna()].drop(columns=["row", "problem", *others])
    content = [" | ".join(map(str, row))[:500] for row in faulty.fillna("").to_numpy()]
    return table.assign(content=pd.Series(content, faulty.index, dtype="str"))


def is_empty(name: str) -> str:
    """The problem of a row without this required value."""
    return f"{name} is empty"


def flag_rows(table: pd.DataFrame, faulty: pd.Series, problem: str) -> None:
    """Give a problem to the faulty rows that have none yet."""
    table["problem"] = table.problem.mask(faulty & table.problem.isna(), problem)


def require_readable(
    table: pd.DataFrame, path: Path, tolerated_share: float | None = None, rows_read: int = 0
) -> None:
    """`rows_read` is the size of the file, where `table` holds only a part of it."""
    faulty, total = table[table.problem.notna()], rows_read or len(table)
    if len(faulty) > (tolerated_share or 0) * total:
        first = faulty.iloc[0]
        cure = f"Mend or remove it ({len(faulty):,} of {total:,} rows cannot be read)"
        if tolerated_share is not None:
            cure += ", or raise input.max_rejected_share to set such rows aside"
        raise InputError(f"{path}, row {first.row}: {first.problem}. {cure}")


def _without_blanks(column: pd.Series, kind: str) -> pd.Series:
    texts = column.str.strip()
    blanks = {"text": set(), "code": NO_VALUE - REAL_CODES, "class": NO_VALUE | NO_CLASS}.get(
        kind, NO_VALUE
    )
    return texts.mask(texts.str.lower().isin({"", *blanks}) | texts.str.fullmatch(EMPTY_LIST))


def _parsed(texts: pd.Series, kind: str, options: InputSettings, point_is_usual: bool) -> pd.Series:
    match kind:
        case "day":
            return parse_days(texts, options.date_order)
        case "real" | "share":
            return values.parse_reals(texts, options.decimal, point_is_usual)
        case "flag":
            return values.parse_flags(texts)
        case "class":
            return values.parse_classes(texts)
        case "number":
            return values.parse_numbers(texts, among_words=True)
        case "words":
            return values.parse_words(texts)
        case "numbers":
            return values.parse_number_lists(texts)
        case "code":
            return texts.str.upper()
    return texts
