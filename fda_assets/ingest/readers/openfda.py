"""openFDA's bulk files, streamed: one is a single JSON object of gigabytes."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import IO, Any

import ijson
import numpy as np
import pandas as pd

from fda_assets.errors import InputError
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.cells import Cells, as_text
from fda_assets.ingest.readers.fields import Field, locate, positions

NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
# openFDA decodes cp1252 as Latin-1, which turns ™ into a control character.
MISDECODED = {code: bytes([code]).decode("cp1252", "ignore") for code in range(0x80, 0xA0)}


def records(path: Path) -> Iterator[dict[str, Any]]:
    with limits.opened(path, limits.JSON_BYTES) as (file, _):
        stream, count = _GuardedStream(path, file), 0
        try:
            for count, record in enumerate(ijson.items(stream, "results.item", use_float=True), 1):
                if not isinstance(record, dict):
                    raise InputError(f"{path}, record {count}: not an object. Get the file again")
                stream.record_bytes = 0
                yield record
        except (ijson.JSONError, UnicodeError) as error:
            cause = str(error).splitlines()[0][:80]
            raise InputError(
                f"{path}, record {count + 1}: cut short or not JSON ({cause}). Get the file again"
            ) from None
    if not count:
        raise InputError(f'{path} has no records under "results": get openFDA\'s bulk file')


def require_all_parts(paths: Sequence[Path]) -> None:
    """A large export comes in files numbered 0001-of-0003 and so on."""
    names = {path.name.removesuffix(".zip") for path in paths}
    for path in paths:
        if part := re.fullmatch(r"(.*-)\d{4}-of-(\d{4})\.json(?:\.zip)?", path.name):
            wanted = {f"{part[1]}{n:04}-of-{part[2]}.json" for n in range(1, int(part[2]) + 1)}
            if missing := sorted(wanted - names):
                raise InputError(f"{path} is one part of an export: add {missing[0]} beside it")


def read_cells(path: Path, fields: Sequence[Field]) -> Cells:
    @cache
    def keys_read(keys: tuple[str, ...]) -> dict[str, str]:
        return {name: keys[places[0]] for name, places in positions(keys, fields).items()}

    rows = []
    for record in records(path):
        texts = {name: as_text(record[key]) for name, key in keys_read(tuple(record)).items()}
        rows.append({k: v if v.isascii() else v.translate(MISDECODED) for k, v in texts.items()})
    frame = pd.DataFrame(rows, dtype="str")
    # openFDA leaves out the key of an empty value.
    locate(path, 1, list(frame), [field for field in fields if not field.may_be_empty])
    return Cells(frame.assign(row=frame.index + 1, problem=pd.Series(dtype="str")))


class _GuardedStream:
    """Refuses deep nesting and endless records before the parser spends memory on them."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path, self.file = path, file
        self.record_bytes = self.depth = self.quotes = 0
        self.open_escape, self.started = b"", False

    def read(self, size: int) -> bytes:
        chunk = self.file.read(size)
        if chunk and not self.started:
            chunk, self.started = chunk.removeprefix(b"\xef\xbb\xbf"), True
        self.record_bytes += len(chunk)
        if self.record_bytes > limits.JSON_RECORD_BYTES:
            raise self._refusal(f"a record of over {limits.JSON_RECORD_BYTES // limits.MB} MB")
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
