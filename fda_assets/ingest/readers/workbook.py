"""A workbook's filled rows. The parser builds each sheet's whole rectangle, however empty it is,
and aborts when memory runs out, so it works in a child process with a limit of its own."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any

from fda_assets.common import sandbox
from fda_assets.common.errors import InputError
from fda_assets.ingest.readers import limits

FREE_CELLS = 1_000_000  # a rectangle of this size costs little, however empty it is
SPARSEST = 50  # cells of a larger rectangle for each one that is filled
LEAST_MEMORY = 128 * limits.MB
MEMORY_PER_BYTE = 30
SECONDS = 600
FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})[^<>]*(?<!/)>(?!</)"""
)

Sheets = dict[str, list[tuple[int, list[Any]]]]


def sheets_of(path: Path, data: bytes, most: limits.TableLimits) -> Sheets:
    try:
        size = _unpacked_size(path, data, most) if data.startswith(b"PK") else len(data)
        memory = LEAST_MEMORY + MEMORY_PER_BYTE * size
        found = sandbox.call(_read, path, data, most, seconds=SECONDS, memory=memory)
    except (sandbox.CrashError, TimeoutError):
        found = _unopened(path, "it is damaged, or far too large once unpacked")
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, *limits.DAMAGED_ARCHIVE) as error:
        found = _unopened(path, error)
    if isinstance(found, InputError):
        raise found
    return found


def _unopened(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} does not open as a workbook ({cause}). Delete any cell far from the table "
        "(Ctrl+End shows it) and save it again, or save the table as CSV"
    )


def _unpacked_size(path: Path, data: bytes, most: limits.TableLimits) -> int:
    """Refuses what the XML shows to be past a limit, before any of it is parsed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.require_size(path, size, most.size)
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            _require_compact(path, archive.read(name), most)
    return size


def _require_compact(path: Path, sheet: bytes, most: limits.TableLimits) -> None:
    rows, columns, filled = {}, {}, 0  # for each row and column, a cell that fills it
    for cell in FILLED_CELL.finditer(sheet):
        rows[cell[2]] = columns[cell[1]] = cell
        filled += 1
        limits.require_rows(path, len(rows) - limits.TITLE_ROWS, most.rows)
    if not filled:
        return
    lowest, rightmost = max(rows, key=int), max(columns, key=_column_number)
    height, width = int(lowest), _column_number(rightmost)
    if height * width > min(max(FREE_CELLS, SPARSEST * filled), limits.SHEET_CELLS):
        stray = rows[lowest] if height / len(rows) > width / len(columns) else columns[rightmost]
        raise InputError(
            f"{path}: the cell {(stray[1] + stray[2]).decode()} stretches a sheet to "
            f"{height * width:,} cells. Delete it if it is a stray one, or save the table as CSV"
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


def _read(path: Path, data: bytes, most: limits.TableLimits) -> Sheets | InputError:
    """Runs in the child. A text that is stored once counts for each cell that shows it."""
    from python_calamine import CalamineError, CalamineWorkbook

    sheets: Sheets = {}
    size = 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            rows = enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
            sheets[name] = [each for each in rows if any(str(cell).strip() for cell in each[1])]
            size += sum(len(str(cell)) for _, row in sheets[name] for cell in row)
            limits.require_size(path, size, most.size)
    except InputError as error:
        return error
    except (CalamineError, RuntimeError, OSError, ValueError, OverflowError) as error:
        return _unopened(path, error)
    return sheets
