"""How large an input may be, and opening one within that. Each limit is far above real files."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, cast

from fda_assets.common.errors import InputError

MB = 2**20
TABLE_BYTES = 512 * MB
TABLE_ROWS = 10_000_000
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


def table_bytes(path: Path, most_rows: int) -> bytes:
    """Reading stops at the first limit that is passed."""
    blocks: list[bytes] = []
    size = lines = quotes = 0
    with opened(path, TABLE_BYTES) as (file, _):
        while block := file.read(MB):
            blocks.append(block)
            require_size(path, size := size + len(block), TABLE_BYTES)
            if not NOT_LINES.match(
                blocks[0].lstrip(b"\xef\xbb\xbf\xff\xfe")[:400].replace(b"\0", b"")
            ):
                pieces = block.split(b'"')
                unquoted = b"x".join(pieces[quotes % 2 :: 2]).translate(None, b"\0 ,;|\t")
                lines += len(unquoted.split()) - 1
                quotes += len(pieces) - 1
                require_rows(path, lines - TITLE_ROWS, most_rows)
    return b"".join(blocks)


def require_cell(path: Path, size: int, row: int | None = None) -> None:
    if size > CELL_BYTES:
        place = f"{path}, row {row}" if row else path
        raise InputError(
            f"{place}: a cell holds {size / MB:,.1f} MB, and the limit is {CELL_BYTES // MB} MB. "
            "Shorten it, or look for a quotation mark that is never closed"
        )


def require_cells(path: Path, cells: Iterable[str], row: int | None = None) -> None:
    for cell in cells:
        if len(cell) > CELL_BYTES // 4:  # no character takes more than four bytes
            require_cell(path, len(cell.encode(errors="replace")), row)


def require_modest_workbook(path: Path, data: bytes, most_rows: int) -> None:
    """A sheet is loaded as a full rectangle, with a copy of a shared text in each of its cells."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_size(path, sum(member.file_size for member in archive.infolist()), TABLE_BYTES)
        names = archive.namelist()
        shared = b"".join(archive.read(name) for name in names if "sharedstrings" in name.lower())
        lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]
        copied = 0
        for sheet in (archive.read(name) for name in names if "worksheets/" in name):
            filled = re.finditer(
                rb"</(?:\w+:)?(?:v|is)>(?:</(?:\w+:)?c>|<[^<]*/>)+</(?:\w+:)?row>", sheet
            )
            require_rows(
                path,
                sum(1 for _ in islice(filled, 2 * most_rows + TITLE_ROWS)) - TITLE_ROWS + 1,
                most_rows,
            )
            _require_small_span(path, sheet)
            uses = re.finditer(rb"""t=["']s["'][^<]*<(?:\w+:)?v>\s*(\d{1,9})""", sheet)
            copied += sum(lengths[at] for use in uses if (at := int(use[1])) < len(lengths))
            require_size(path, copied, TABLE_BYTES)


def _require_small_span(path: Path, sheet: bytes) -> None:
    rows, letters = 0, set()
    for cell in re.finditer(rb' r="([A-Z]{1,3})(\d+)"', sheet):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
    widths = (sum((c - 64) * 26**i for i, c in enumerate(each[::-1])) for each in letters)
    if rows * max(widths, default=0) > SHEET_CELLS:
        raise InputError(
            f"{path}: a sheet spans more than {SHEET_CELLS:,} cells. Delete its far-off cells, or "
            "save it as CSV"
        )


@contextmanager
def opened(path: Path, limit: int) -> Iterator[tuple[IO[bytes], str]]:
    """The file's bytes and its suffix; for an archive, those of the one file inside.

    A gzip file does not state its size, so the caller reads no more than the limit.
    """
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as unpacked:
                yield cast(IO[bytes], unpacked), Path(path.stem).suffix.lower()
            return
        if path.suffix.lower() != ".zip":
            require_size(path, path.stat().st_size, limit)
            with path.open("rb") as file:
                yield file, path.suffix.lower()
            return
        with zipfile.ZipFile(path) as archive:
            member = _only_member(path, archive)
            require_size(path, member.file_size, limit)  # zipfile never unpacks more than this
            with archive.open(member) as packed:
                yield packed, PurePosixPath(member.filename).suffix.lower()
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
