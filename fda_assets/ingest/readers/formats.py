"""A file's header and rows, whichever format it was saved in."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from fda_assets.common.errors import InputError
from fda_assets.common.text import decode
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.fields import Field, fit, positions
from fda_assets.ingest.readers.numbers import NUMBER, NUMBER_HINT

SEPARATORS = ",;\t|"
JSON_START = re.compile(r'\s*(\[\s*)*\{\s*"')
JSON_PAIRS = re.compile(r'\s*\[\s*\[\s*"')
RECORD_START = re.compile(r"[^\s,\[\]]")
# What a value of each kind begins with, which is enough to tell a row from a line of prose.
LOOKS = {"code": r"\W*\w{1,12}\W*$", "flag": r"\W*\w{1,5}\W*$", "text": r".*\w"}

Row = tuple[int, Sequence[Any]]  # its number, as the user's editor shows it, and its cells
Record = dict[str, Any]


@dataclass
class RawTable:
    header: Sequence[Any]
    rows: Iterable[Row]
    top: int = 1  # the header's row
    point_is_usual: bool = True  # False where 1.234 could well mean a thousand and more
    problems: dict[int, str] = field(default_factory=dict)  # by row, once the rows are read
    strays: list[int] = field(default_factory=list)

    def without_strays(self) -> "RawTable":
        """Passes over, and notes, each row that holds only a remark beside the table."""
        titled = {index for index, title in enumerate(self.header) if str(title).strip()}

        def is_kept(row: Row) -> bool:
            number, cells = row
            if 0 in titled and cells[0] != "":
                return True
            filled = {index: str(cell) for index, cell in enumerate(cells) if str(cell).strip()}
            if titled & filled.keys() or re.search(NUMBER_HINT, " ".join(filled.values())):
                return True
            self.strays.append(number)
            return False

        return replace(self, rows=filter(is_kept, self.rows))


def raw_table(
    path: Path, fields: Sequence[Field], agency_layout: bool, most: limits.TableLimits
) -> RawTable:
    data = limits.table_bytes(path, most)
    if data.startswith(b"PAR1"):
        from fda_assets.ingest.readers.parquet import parquet_rows

        return RawTable(*parquet_rows(path, data, fields, most))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(path, data, fields, most)
    try:
        text = plain_text(data)
    except UnicodeError as error:
        raise InputError(f"{path} is damaged ({error}): save it again") from None
    if text.lstrip().startswith("<"):
        raise InputError(f"{path} is a web page, not a table: get it again")
    if JSON_PAIRS.match(text):
        raise InputError(f"{path} is a JSON list of lists. Give each row as an object with keys")
    if JSON_START.match(text):
        return _json(path, text, fields, most)
    return _delimited(path, text, fields, agency_layout)


def plain_text(data: bytes) -> str:
    """Without NULs, which FDA's files hold, and with plain line ends."""
    return re.sub(r"\r+\n?", "\n", decode(data).replace("\0", "").rstrip("\x1a"))


def _empty(path: Path) -> InputError:
    return InputError(f"{path} is empty: it needs a header and rows")


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _delimited(path: Path, text: str, fields: Sequence[Field], agency_layout: bool) -> RawTable:
    """Arrow and DuckDB would drop the line numbers and the short rows, so `csv` splits it."""
    csv.field_size_limit(limits.TABLE_BYTES)
    lines = text[: limits.MB].split("\n", limits.TITLE_ROWS)[: limits.TITLE_ROWS]
    candidates = [
        (number, separator, _split(line, separator))
        for number, line in enumerate(lines, 1)
        for separator in SEPARATORS
        if line.strip()
    ]
    if not candidates:
        raise _empty(path)
    top, separator, header = max(candidates, key=lambda each: (fit(each[2], fields), len(each[2])))
    is_fdas = agency_layout and separator == "|"  # FDA quotes nothing, yet values begin with "
    problems = {}

    def rows() -> Iterator[Row]:
        lines, width, number = io.StringIO(text).readlines(), len(header), top + 1
        quoting: Any = csv.QUOTE_NONE if is_fdas else csv.QUOTE_MINIMAL
        reader = csv.reader(
            islice(lines, top, None), delimiter=separator, skipinitialspace=True, quoting=quoting
        )
        for cells in reader:
            last = top + reader.line_num
            if last > number and _swallows_rows(
                lines[number - 1 : last], separator, header, fields
            ):
                raise InputError(
                    f"{path}, row {number}: a quotation mark opens a value that runs on to row "
                    f"{last}. Take it out or close it; inside a quoted value, double it"
                )
            joined = "".join(cells).strip()
            is_comment = joined[:1] == "#" and joined[1:2] in " #" and len(cells) != width
            if joined and not is_comment:
                if len(cells) != width and (is_fdas or "".join(cells[width:]).strip()):
                    problems[number] = (
                        f"it has {len(cells)} values and the header {width}; look for a stray "
                        "separator"
                    )
                yield number, cells
            number = last + 1

    return RawTable(header, rows(), top, separator != ";", problems).without_strays()


def _swallows_rows(
    lines: list[str], separator: str, header: list[str], fields: Sequence[Field]
) -> bool:
    """Whether a row of several lines has a stray quotation mark, and not a value with breaks."""
    try:
        (cells,) = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    except (csv.Error, ValueError):
        return True
    places = positions(header, fields)
    looks = {
        places[each.name][0]: LOOKS.get(each.kind, r".*\d") + r"|\W*$" * each.may_be_empty
        for each in fields
        if each.required and each.name in places
    }
    needed = max(looks, default=len(header) - 1)

    def is_row(line: str) -> bool:
        values = line.rstrip("\n").split(separator)
        return len(values) > needed and all(re.match(looks[at], values[at]) for at in looks)

    # A row that is short or faulty still begins as this one does, with a number and a date, say.
    start = _shapes(lines[0].partition('"')[0], separator)[:-1][:2]
    starts = (_shapes(line.partition('"')[0], separator)[:2] for line in lines[1:])
    if len(start) == 2 and "9" in "".join(start) and start in starts:
        return True
    taken_in = sum(cell.count(separator) for cell in cells if "\n" in cell)
    return (taken_in >= needed or len(cells) != len(header)) and any(map(is_row, lines[1:]))


def _shapes(line: str, separator: str) -> list[str]:
    """`K230001` is `A9`, and `Acme Inc` is `A`."""
    values = (re.sub(r"[^\W\d][^\d]*", "A", each.strip()) for each in line.split(separator))
    return [re.sub(r"\d+", "9", each) for each in values]


def _workbook(
    path: Path, data: bytes, fields: Sequence[Field], most: limits.TableLimits
) -> RawTable:
    from fda_assets.ingest.readers.workbook import sheets_of

    sheets = sheets_of(path, data, most)
    candidates = [
        (fit(row, fields), name, number, row)
        for name, rows in sheets.items()
        for number, row in rows[: limits.TITLE_ROWS]
    ]
    if not candidates:
        raise _empty(path)
    if len(fitting := {name for (complete, _), name, _, _ in candidates if complete}) > 1:
        raise InputError(f"{path}: the sheets {sorted(fitting)} each hold such a table. Keep one")
    _, name, top, header = max(candidates, key=lambda each: each[0])
    return RawTable(header, (row for row in sheets[name] if row[0] > top), top).without_strays()


def _json(path: Path, text: str, fields: Sequence[Field], most: limits.TableLimits) -> RawTable:
    """One object to a line, a list of them, or one that holds the table. Keys are the header."""
    records: list[Record] = []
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
        limits.require_rows(path, len(records), most.rows)
    if len(records) == 1 and records[0]:
        records = _unwrapped(path, records[0], fields)
    header = list(dict.fromkeys(chain.from_iterable(records)))
    if len(header) * len(records) > limits.SHEET_CELLS:
        raise InputError(f"{path}: its records have {len(header):,} different keys. Keep fewer")
    return RawTable(header, enumerate(([each.get(k) for k in header] for each in records), 1))


def _unwrapped(path: Path, document: Record, fields: Sequence[Field]) -> list[Record]:
    """The rows of a lone object, or of a value in it. It may also be one row itself."""
    nested = [each for each in document.values() if isinstance(each, list | dict) and each]
    for candidate in (document, *nested):
        rows = _rows_in(candidate, fields)
        if all(isinstance(row, dict) for row in rows) and fit(list(rows[0]), fields)[0]:
            return rows
    if nested and not positions(list(document), fields):
        needed = ", ".join(each.name for each in fields if each.required)
        raise InputError(
            f"{path} is one JSON document, and holds no table with the columns {needed}. Give a "
            "list of objects with those keys"
        )
    return [document]


def _rows_in(value: Record | list[Any], fields: Sequence[Field]) -> list[Any]:
    """An object may be keyed by device, by column or, as pandas writes it, by row."""
    if isinstance(value, list):
        return value
    if 2 * sum(bool(re.fullmatch(NUMBER, key.strip().upper())) for key in value) > len(value):
        listed = next((each.name for each in fields if each.spreads), fields[-1].name)
        return [
            {fields[0].name: key} | (each if isinstance(each, dict) else {listed: each})
            for key, each in value.items()
        ]
    if not fit(list(value), fields)[0]:
        return list(value.values())
    columns = [list(each.values()) if isinstance(each, dict) else each for each in value.values()]
    if all(isinstance(each, list) and 0 < len(each) == len(columns[0]) for each in columns):
        return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True)]
    return [value]
