"""The cells of a delimited file, a workbook or a Parquet file, as text under each field."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.fields import HEADER_SEARCH_ROWS, SAMPLE_ROWS, Field, fit, locate

SEPARATORS = ",;\t|"
NumberedRows = Iterable[tuple[int, Sequence[str]]]


@dataclass
class Cells:
    frame: pd.DataFrame  # the fields found, `row`, and `problem` for rows of the wrong shape
    point_is_usual: bool = True  # False where 1.234 could well mean a thousand and more


def read_cells(path: Path, fields: Sequence[Field], agency_layout: bool) -> Cells:
    with limits.opened(path, limits.TABLE_BYTES) as (file, _):
        data = file.read(limits.TABLE_BYTES + 1) if path.suffix.lower() == ".gz" else file.read()
    limits.require_size(path, len(data), limits.TABLE_BYTES)
    if data.startswith(b"PAR1"):
        return _parquet(path, data, fields)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(path, data, fields)
    return _delimited(path, decode(data), fields, agency_layout)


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


def _delimited(path: Path, text: str, fields: Sequence[Field], agency_layout: bool) -> Cells:
    csv.field_size_limit(limits.TABLE_BYTES)
    limits.require_rows(path, text.count("\n"))
    lines = text[: limits.MB].split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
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
        return Cells(_collect(path, enumerate(split, top + 1), columns, len(header), exact=True))
    rows = _quoted_rows(path, text, top, separator, strict=False)
    return Cells(_collect(path, rows, columns, len(header)), point_is_usual=separator != ";")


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
    path: Path, rows: NumberedRows, columns: dict[str, int], width: int, exact: bool = False
) -> pd.DataFrame:
    values: dict[str, list[str]] = {name: [] for name in columns}
    targets = [(values[name].append, index) for name, index in columns.items()]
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
        for append, index in targets:
            append(cells[index])
    frame = pd.DataFrame(values, dtype="str")
    return frame.assign(row=pd.Series(numbers, dtype=int), problem=pd.Series(problems, dtype="str"))


def _workbook(path: Path, data: bytes, fields: Sequence[Field]) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        limits.require_modest_workbook(path, data)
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
        for number, row in enumerate(rows[:HEADER_SEARCH_ROWS], 1)
    ]
    if not candidates:
        raise InputError(f"{path} is empty: it needs a header and rows")
    if len(fitting := {name for (complete, _), name, _ in candidates if complete}) > 1:
        raise InputError(f"{path}: the sheets {sorted(fitting)} each hold such a table. Keep one")
    _, name, top = max(candidates, key=lambda each: each[0])
    header = sheets[name][top - 1]
    sample = (list(map(as_text, row)) for row in sheets[name][top:])
    columns = locate(path, top, header, fields, sample)
    numeric = {columns.get(field.name) for field in fields if field.kind in ("real", "share")}
    rows = (
        [as_text(cell, index in numeric) for index, cell in enumerate(row)]
        for row in sheets[name][top:]
    )
    return Cells(_collect(path, enumerate(rows, top + 1), columns, len(header)))


def _parquet(path: Path, data: bytes, fields: Sequence[Field]) -> Cells:
    from fda_assets.ingest.readers.parquet import Columns

    file = Columns(path, data)
    sample = (list(map(as_text, row)) for row in file.first_rows(SAMPLE_ROWS))
    columns = locate(path, 1, file.names, fields, sample)
    cells = {field: file.values(file.names[index]) for field, index in columns.items()}
    return _from_columns(path, cells, file.rows, fields)


def frame_cells(name: Path, table: pd.DataFrame, fields: Sequence[Field]) -> Cells:
    """A DataFrame's columns are found and read like those of a file."""
    sample = (list(map(as_text, row)) for row in table.itertuples(index=False))
    columns = locate(name, 1, list(table.columns), fields, sample)
    cells = {field: table.iloc[:, index].tolist() for field, index in columns.items()}
    return _from_columns(name, cells, len(table), fields)


def _from_columns(
    path: Path, columns: dict[str, list[Any]], rows: int, fields: Sequence[Field]
) -> Cells:
    frame = pd.DataFrame(index=pd.RangeIndex(rows))
    for field in (field for field in fields if field.name in columns):
        numeric = field.kind in ("real", "share")
        texts = [as_text(cell, numeric) for cell in columns[field.name]]
        limits.require_cells(path, texts)
        frame[field.name] = pd.Series(texts, dtype="str")
    return Cells(frame.assign(row=frame.index + 1, problem=pd.Series(dtype="str")))


def as_text(cell: Any, numeric: bool = False) -> str:
    if isinstance(cell, str):
        return cell
    if pd.api.types.is_list_like(cell) and not isinstance(cell, dict):
        return " ".join(map(as_text, cell))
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
