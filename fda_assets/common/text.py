"""Bytes as text, whether they were saved as UTF-8, UTF-16 or cp1252."""

import io
from typing import IO

SAMPLE_BYTES = 4 * 2**20


def decode(data: bytes) -> str:
    """Raises UnicodeError for UTF-16 that is cut short or damaged."""
    from ftfy import guess_bytes

    return guess_bytes(data)[0].removeprefix("\ufeff")


def decoding(file: IO[bytes]) -> IO[str]:
    """For a file that is too large to hold: its start tells the encoding of the rest."""
    from ftfy import guess_bytes

    start = file.read(SAMPLE_BYTES)
    for _ in range(1000):  # the sample must not end inside a character
        start += b"" if start[-2:].isascii() else file.read(2)
    file.seek(0)
    return io.TextIOWrapper(file, guess_bytes(start)[1], newline="")
