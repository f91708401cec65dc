"""The cells of a delimited file, a workbook, Parquet or JSON, as text under each field."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.fields import (
    SAMPLE_COLUMNS,
    SAMPLE_ROWS,
    Columns,
    Field,
    fit,
    locate,
)
from fda_assets.ingest.readers.numbers import NUMBER_HINT

SEPARATORS = ",;\t|"
RECORD_START = re.compile(r"[^\s,\[\]]")
JSON_START = re.compile(r'\s*(\[\s*)*\{\s*"')
NO_VALUE = {"n/a", "#n/a", "na", "nan", "nat", "null", "none", "-", "--", "—", "–"}
# How R, Python and SQL print a list of nothing, and how R wraps one of several.
EMPTY_LIST = (
    r"(?i)(?:character|logical|integer|numeric|factor)\(0\)|(?:c|list|set)?\(\s*\)|\[\s*\]|\{\s*\}"
)
R_LIST = r"(?s)^(?:c|list)\((.*)\)$"
NumberedRows = Iterable[tuple[int, Sequence[str]]]


@dataclass
class Cells:
    frame: pd.DataFrame  # the fields found, `row`, and `problem` for rows of the wrong shape
    point_is_usual: bool = True  # False where 1.234 could well mean a thousand and more
    warnings: Sequence[str] = ()
    empty_lists: pd.Series | None = None  # the rows in which a required list is stated to be empty


def read_cells(
    path: Path, fields: Sequence[Field], agency_layout: bool, most_rows: int | None = None
) -> Cells:
    """A table of more than `most_rows` is refused before it is parsed."""
    most = most_rows or limits.TABLE_ROWS
    data = limits.table_bytes(path, most)
    if data.startswith(b"PAR1"):
        cells = _parquet(path, data, fields, most)
    elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        cells = _workbook(path, data, fields, most)
    elif JSON_START.match(text := decode(data)):
        cells = _json(path, text, fields, most)
    else:
        cells = _delimited(path, text, fields, agency_layout, most)
    limits.require_rows(path, len(cells.frame), most)
    return cells


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, else cp1252; without NULs, and with plain line ends."""
    if encoding := wide_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    return re.sub(r"\r+\n?", "\n", text.replace("\0", "").rstrip("\x1a"))


def wide_encoding(data: bytes) -> str | None:
    """Which form of UTF-16 or UTF-32 a text starts in, if any."""
    head = data[:400]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _delimited(
    path: Path, text: str, fields: Sequence[Field], agency_layout: bool, most: int
) -> Cells:
    csv.field_size_limit(limits.TABLE_BYTES)
    lines = text[: limits.MB].split("\n", limits.TITLE_ROWS)[: limits.TITLE_ROWS]
    candidates = [
        (number, separator, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
        for number, line in enumerate(lines, 1)
        for separator in SEPARATORS
        if line.strip()
    ]
    if not candidates:
        raise InputError(f"{path} is empty: it needs a header and rows")
    if text.lstrip().startswith("<"):
        raise InputError(f"{path} is a web page, not a table: get it again")
    top, separator, header = max(candidates, key=lambda each: (fit(each[2], fields), len(each[2])))
    sample = (cells for _, cells in _quoted_rows(path, text, top, separator, strict=False))
    columns = locate(path, top, header, fields, sample)
    if agency_layout and separator == "|":  # FDA quotes nothing, yet some values begin with "
        split = (line.split("|") for line in text.split("\n")[top:])
        return _collect(
            path, enumerate(split, top + 1), columns, fields, len(header), most, exact=True
        )
    rows = _quoted_rows(path, text, top, separator, strict=False)
    return replace(
        _collect(path, rows, columns, fields, len(header), most), point_is_usual=separator != ";"
    )


def _quoted_rows(path: Path, text: str, top: int, separator: str, strict: bool) -> Iterator[Any]:
    lines = islice(io.StringIO(text), top, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number, spans_lines = top + 1, False
    try:
        for cells in reader:
            yield number, cells
            spans_lines |= top + reader.line_num > number
            number = top + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number}: {error}. Close the quotation mark, or double it inside a value"
        ) from None
    if spans_lines and not strict:  # a stray quotation mark would have swallowed whole rows
        for _ in _quoted_rows(path, text, top, separator, strict=True):
            pass


def _collect(
    path: Path,
    rows: NumberedRows,
    columns: Columns,
    fields: Sequence[Field],
    width: int,
    most: int,
    exact: bool = False,
) -> Cells:
    values: dict[int, list[str]] = {index: [] for index in columns.indices}
    targets = [(each.append, index) for index, each in values.items()]
    numbers: list[int] = []
    problems = {}
    for number, cells in rows:
        joined = "".join(cells).strip()
        if len(joined) > limits.CELL_BYTES // 4:
            limits.require_cells(path, cells, number)
        if not joined or (joined[0] == "#" and joined[1:2] in " #" and len(cells) != width):
            continue
        if len(cells) != width:
            if exact or "".join(cells[width:]).strip():
                problems[len(numbers)] = (
                    f"it has {len(cells)} values and the header {width}; look for a stray separator"
                )
            cells = [*cells, *[""] * width]
        numbers.append(number)
        limits.require_rows(path, len(numbers), most)  # an inch mark misleads the count before
        for append, index in targets:
            append(cells[index])
    return _assembled(values, columns, fields, numbers, problems)


def _assembled(
    values: dict[int, list[str]],
    columns: Columns,
    fields: Sequence[Field],
    rows: Sequence[int],
    problems: dict[int, str],
) -> Cells:
    """A field that spreads over several columns has their cells joined by `; `."""
    frame, empty_lists = pd.DataFrame({"row": pd.Series(rows, dtype=int)}), None
    for field in (field for field in fields if field.name in columns.places):
        parts = [pd.Series(values[index], dtype="str") for index in columns.places[field.name]]
        if field.spreads:
            for index in columns.loose.get(field.name, ()):
                part = pd.Series(values[index], dtype="str")
                parts.append(part.where(part.str.contains(NUMBER_HINT), ""))
            parts[0], stated_empty = _joined_lists(parts)
            empty_lists = stated_empty if field.required and not field.may_be_empty else empty_lists
        frame[field.name] = parts[0]
    frame["problem"] = pd.Series(problems, dtype="str")
    return Cells(frame, warnings=columns.warnings, empty_lists=empty_lists)


def _joined_lists(parts: list[pd.Series]) -> tuple[pd.Series, pd.Series]:
    joined, stated_empty = pd.Series("", parts[0].index, "str"), len(parts) > 1
    for part in (part.str.strip() for part in parts):
        empty = part.str.fullmatch(EMPTY_LIST)
        blank = empty | part.str.lower().isin({*NO_VALUE, "na_character_"})
        part = part.mask(blank, "").str.replace(R_LIST, r"\1", regex=True)
        joined = (joined + "; " + part).where(joined.ne("") & part.ne(""), joined + part)
        stated_empty = empty | stated_empty
    return joined, joined.eq("") & stated_empty


def _json(path: Path, text: str, fields: Sequence[Field], most: int) -> Cells:
    """One object to a line, or a list of them. Their keys are the header."""
    records: list[dict[str, Any]] = []
    decoder, end = json.JSONDecoder(), 0
    while found := RECORD_START.search(text, end):
        try:
            record, end = decoder.raw_decode(text, found.start())
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise InputError(
                f"{path}, record {len(records) + 1}: cut short, or no JSON object. Save it again"
            )
        records.append(record)
        limits.require_rows(path, len(records), most)
    header = list(dict.fromkeys(key for record in records for key in record))
    sample = ([as_text(each.get(key)) for key in header[:SAMPLE_COLUMNS]] for each in records)
    columns = locate(path, 1, header, fields, sample)
    cells = {index: [each.get(header[index]) for each in records] for index in columns.indices}
    return _from_columns(path, cells, columns, fields)


def _workbook(path: Path, data: bytes, fields: Sequence[Field], most: int) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        limits.require_modest_workbook(path, data, most)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except InputError:
        raise
    except (CalamineError, RuntimeError, OSError, ValueError, *limits.DAMAGED_ARCHIVE) as error:
        raise InputError(f"{path} does not open as a workbook ({error}): save it again") from None
    candidates = [
        (fit(row, fields), name, number)
        for name, rows in sheets.items()
        for number, row in enumerate(rows[: limits.TITLE_ROWS], 1)
    ]
    if not candidates:
        raise InputError(f"{path} is empty: it needs a header and rows")
    if len(fitting := {name for (complete, _), name, _ in candidates if complete}) > 1:
        raise InputError(f"{path}: the sheets {sorted(fitting)} each hold such a table. Keep one")
    _, name, top = max(candidates, key=lambda each: each[0])
    header = sheets[name][top - 1]
    sample = (list(map(as_text, row)) for row in sheets[name][top:])
    columns = locate(path, top, header, fields, sample)
    numeric = _numeric(columns, fields)
    rows = (
        [as_text(cell, index in numeric) for index, cell in enumerate(row)]
        for row in sheets[name][top:]
    )
    return _collect(path, enumerate(rows, top + 1), columns, fields, len(header), most)


def _parquet(path: Path, data: bytes, fields: Sequence[Field], most: int) -> Cells:
    from fda_assets.ingest.readers.parquet import Parquet

    file = Parquet(path, data)
    limits.require_rows(path, file.rows, most)
    sample = (list(map(as_text, row)) for row in Parquet(path, data).first_rows(SAMPLE_ROWS))
    columns = locate(path, 1, file.names, fields, sample)
    cells = {index: file.values(file.names[index]) for index in columns.indices}
    return _from_columns(path, cells, columns, fields)


def frame_cells(name: Path, table: pd.DataFrame, fields: Sequence[Field]) -> Cells:
    """A DataFrame's columns are found and read like those of a file."""
    sample = (list(map(as_text, row)) for row in table.itertuples(index=False))
    columns = locate(name, 1, list(table.columns), fields, sample)
    cells = {index: table.iloc[:, index].tolist() for index in columns.indices}
    return _from_columns(name, cells, columns, fields)


def _from_columns(
    path: Path, cells: dict[int, list[Any]], columns: Columns, fields: Sequence[Field]
) -> Cells:
    numeric, texts = _numeric(columns, fields), {}
    for index, column in cells.items():
        texts[index] = [as_text(cell, index in numeric) for cell in column]
        limits.require_cells(path, texts[index])
    rows = range(1, max(map(len, texts.values()), default=0) + 1)
    return _assembled(texts, columns, fields, rows, {})


def _numeric(columns: Columns, fields: Sequence[Field]) -> set[int]:
    names = [field.name for field in fields if field.kind in ("real", "share")]
    return {index for name in names for index in columns.places.get(name, ())}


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
