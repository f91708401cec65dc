"""How large an input may be, and opening one within that. Each limit is far above real files."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, cast

from fda_assets.errors import InputError

MB = 2**20
TABLE_BYTES = 512 * MB
TABLE_ROWS = 10_000_000
SHEET_CELLS = 30_000_000
CELL_CHARACTERS = 16 * MB
JSON_BYTES = 16_384 * MB
JSON_RECORD_BYTES = 64 * MB
JSON_DEPTH = 32


def require_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds at least {size / MB:,.0f} MB once unpacked, and the limit is "
            f"{limit // MB:,} MB: check that it is the right file, or leave out the columns that "
            "are not read"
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
    except (
        zipfile.BadZipFile,
        gzip.BadGzipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
    ) as error:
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
