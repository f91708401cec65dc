"""JSON of any size and encoding, given to a streaming parser as UTF-8."""

from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from fda_assets.common.errors import InputError
from fda_assets.common.text import decoding
from fda_assets.ingest.readers import limits

NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
ANNOTATION = b'"openfda": {'


def _without_annotations(chunk: bytes) -> bytes:
    """Nine tenths of an export are lists under `openfda`, which nobody reads. Empty them."""
    kept, copied, at = [], 0, 0
    while (found := chunk.find(ANNOTATION, at)) >= 0:
        at = found + len(ANNOTATION)
        end = chunk.find(b"}", at)
        inside = chunk[at:end]
        is_plain = b"{" not in inside and b"\\" not in inside
        if end >= 0 and is_plain and inside.count(b'"') % 2 == 0:
            kept.append(chunk[copied:at])
            copied = at = end
    return b"".join([*kept, chunk[copied:]])


@contextmanager
def streamed(path: Path) -> Iterator["GuardedStream"]:
    with limits.opened(path, limits.JSON_BYTES) as file:
        yield GuardedStream(path, decoding(file))


class GuardedStream:
    """Refuses deep nesting and endless records before the parser spends memory on them.

    Whoever reads sets `record_bytes` to 0 after each record.
    """

    def __init__(self, path: Path, file: IO[str]) -> None:
        self.path, self.file = path, file
        self.size = self.record_bytes = self.depth = self.quotes = 0
        self.open_escape = b""

    def read(self, size: int) -> bytes:
        chunk = self.file.read(size).replace("\0", "").encode()
        chunk = chunk if self.size else chunk.removeprefix(BOM_UTF8)
        self.size += len(chunk)
        limits.require_size(self.path, self.size, limits.JSON_BYTES)
        self.record_bytes += len(chunk)
        if self.record_bytes > limits.JSON_RECORD_BYTES:
            raise self._refusal(f"a record of over {limits.JSON_RECORD_BYTES // limits.MB} MB")
        chunk = _without_annotations(chunk)
        text = (self.open_escape + chunk).replace(b"\\\\", b"").replace(b'\\"', b"")
        self.open_escape = b"\\" if text.endswith(b"\\") else b""
        marks = np.frombuffer(text.translate(None, NOT_STRUCTURE), np.uint8)
        is_quote = marks == ord('"')
        brackets = marks[~is_quote & ((self.quotes + is_quote.cumsum()) % 2 == 0)]
        depths = self.depth + np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum()
        if depths.max(initial=0) > limits.JSON_DEPTH:
            raise self._refusal(f"nesting deeper than {limits.JSON_DEPTH} levels")
        self.quotes += int(is_quote.sum())
        self.depth = int(depths[-1]) if depths.size else self.depth
        return chunk

    def _refusal(self, found: str) -> InputError:
        return InputError(f"{self.path} has {found}, which is past the limit: get openFDA's file")
