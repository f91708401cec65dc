"""How large an input may be, and opening one within that. Each limit is far above real files."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, cast

from fda_assets.common.errors import InputError

MB = 2**20
TABLE_BYTES = 512 * MB
UPLOAD_BYTES = 32 * MB  # 10,000 submissions take about 1 MB
TABLE_ROWS = 10_000_000
SHEET_ROWS = 2**20  # a spreadsheet may save all of them, empty as they are
SHEET_CELLS = 30_000_000
CELL_BYTES = 16 * MB
JSON_BYTES = 16_384 * MB
REPORT_BYTES = 65_536 * MB  # a master file of adverse events; FDA's largest holds 7 GB
JSON_RECORD_BYTES = 64 * MB
JSON_DEPTH = 32
TITLE_ROWS = 50
NOT_LINES = re.compile(rb"PAR1|PK\x03\x04|\xd0\xcf\x11\xe0|[\s\[]*\{")
DAMAGED_ARCHIVE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


class TooManyRowsError(InputError):
    """The whole table is refused."""


class TableLimits(NamedTuple):
    rows: int
    size: int


def of_table(upload_rows: int | None) -> TableLimits:
    if upload_rows:
        return TableLimits(upload_rows, UPLOAD_BYTES)
    return TableLimits(TABLE_ROWS, TABLE_BYTES)


def require_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds at least {size / MB:,.0f} MB once unpacked, and the limit is "
            f"{limit // MB:,} MB: check that it is the right file, or leave out the columns that "
            "are not read"
        )


def require_rows(path: Path, rows: int, most: int = TABLE_ROWS) -> None:
    if rows > most:
        raise TooManyRowsError(
            f"{path} has more than {most:,} rows. Split it, if it is the right file"
        )


def table_bytes(path: Path, most: TableLimits) -> bytes:
    """Reading stops at the first limit that is passed."""
    blocks: list[bytes] = []
    size = lines = rows = quotes = 0
    with opened(path, most.size) as file:
        while block := file.read(MB):
            blocks.append(block)
            require_size(path, size := size + len(block), most.size)
            if not NOT_LINES.match(
                blocks[0].lstrip(b"\xef\xbb\xbf\xff\xfe")[:400].replace(b"\0", b"")
            ):
                pieces = block.split(b'"')
                unquoted = b"x".join(pieces[quotes % 2 :: 2]).translate(None, b"\0 ,;|\t")
                rows += len(unquoted.split()) - 1
                lines += max(unquoted.count(b"\n"), unquoted.count(b"\r"))
                quotes += len(pieces) - 1
                require_rows(path, rows - TITLE_ROWS, most.rows)
                require_rows(path, lines - TITLE_ROWS, max(most.rows, SHEET_ROWS) * 2)
    return b"".join(blocks)


def require_cell(path: Path, size: int, row: int | None = None) -> None:
    if size > CELL_BYTES:
        place = f"{path}, row {row}" if row else path
        raise InputError(
            f"{place}: a cell holds {size / MB:,.1f} MB, and the limit is {CELL_BYTES // MB} MB. "
            "Shorten it, or look for a quotation mark that is never closed"
        )


def require_cells(path: Path, cells: Sequence[str], rows: Sequence[int]) -> None:
    if max(map(len, cells), default=0) > CELL_BYTES // 4:  # no character takes over four bytes
        for cell, row in zip(cells, rows, strict=True):
            require_cell(path, len(cell.encode(errors="replace")), row)


@contextmanager
def opened(path: Path, limit: int) -> Iterator[IO[bytes]]:
    """The file's bytes; for an archive, those of the one file inside.

    A gzip file does not state its size, so the caller reads no more than the limit.
    """
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as unpacked:
                yield cast(IO[bytes], unpacked)
            return
        if path.suffix.lower() != ".zip":
            require_size(path, path.stat().st_size, limit)
            with path.open("rb") as file:
                yield file
            return
        with zipfile.ZipFile(path) as archive:
            member = _only_member(path, archive)
            require_size(path, member.file_size, limit)  # zipfile never unpacks more than this
            with archive.open(member) as packed:
                yield packed
    except DAMAGED_ARCHIVE as error:
        raise InputError(f"{path} is damaged or no zip ({error}): get it again") from None
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: {error.strerror}. Check the path") from None


def _only_member(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(members) != 1:
        raise InputError(f"{path} holds {len(members)} files, not one: unpack it into the folder")
    if members[0].flag_bits & 1:
        raise InputError(f"{path} needs a password: unpack it into the folder")
    return members[0]
