"""FDA's two containers, written the same way byte for byte on every run."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from io import BufferedWriter
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from fda_assets.ingest.demo.simulation import LAST_DAY

Record = dict[str, Any]


def write_flat(path: Path, columns: Mapping[str, str], records: Iterable[Record]) -> None:
    """A zipped, pipe-separated cp1252 file. `columns` maps each heading to a record's key."""
    with _member(path, f"{path.stem}.txt") as file:
        file.write("|".join(columns).encode() + b"\r\n")
        for record in records:
            fields = (_flat_value(key, record.get(key, "")) for key in columns.values())
            file.write("|".join(fields).encode("cp1252") + b"\r\n")


def write_bulk(
    path: Path, records: Iterable[Record], total: int, exported: str = str(LAST_DAY)
) -> None:
    """A zipped openFDA export, whose `meta` comes first and has a `results` key of its own."""
    meta = {
        "disclaimer": "Simulated data.",
        "last_updated": exported,
        "results": {"skip": 0, "limit": total, "total": total},
    }
    encode = json.JSONEncoder(separators=(",\n   ", ": ")).encode
    with _member(path, path.stem) as file:
        file.write(f'{{\n "meta": {json.dumps(meta)},\n "results": ['.encode())
        for index, record in enumerate(records):
            file.write(f"{',' if index else ''}\n  {encode(record)}".encode())
        file.write(b"\n ]\n}")


def bulk_name(endpoint: str, part: int = 1, parts: int = 1) -> str:
    return f"device-{endpoint}-{part:04}-of-{parts:04}.json.zip"


def _flat_value(key: str, value: str) -> str:
    return f"{value[5:7]}/{value[8:]}/{value[:4]}" if value and "date" in key else value


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    member = ZipInfo(name, date_time=(2022, 12, 5, 0, 0, 0))
    member.compress_type = ZIP_DEFLATED
    member.create_system = 3
    with ZipFile(path, "w") as archive, BufferedWriter(archive.open(member, "w"), 1 << 20) as file:
        yield file
