"""FDA's master files of adverse event reports, streamed into five facts a report, and counted.

The files run to gigabytes and name people, so each is boiled down once into a private cache.
"""

import io
import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.dates import parse_days
from fda_assets.ingest.readers.fields import Field, locate
from fda_assets.ingest.readers.numbers import NUMBER
from fda_assets.warehouse.store.files import replacing
from fda_assets.warehouse.store.schema import to_frame

log = logging.getLogger(__name__)

CACHE_FORMAT = 2  # raise it when the same file would be boiled down to something else
BLOCK_BYTES = 16 * limits.MB
MEMORY_LIMIT = "700MB"
FIRST_MONTH = pd.Timestamp(1976, 1, 1)
ONE_YEARS_SHARE = 0.99  # of a file's rows in one year make it that year's, and the rest strays
FIELDS = [
    Field(name, required=True)
    for name in ("MDR_REPORT_KEY", "PMA_PMN_NUM", "DATE_RECEIVED", "EVENT_TYPE")
]
TYPES = {"D": "death", "IN": "injury", "IL": "injury", "IJ": "injury", "M": "malfunction"}
SCHEMA = pa.schema(
    {"key": pa.int64(), "number": pa.string(), "month": pa.date32(), "type": pa.string()}
)
KEY = r" *[0-9]{1,15}(\.0)? *"
STARTS_ROW = re.compile(rf"{KEY}\|".encode())
UNWANTED_BYTES = b'\0\r\x1a"' + bytes(range(128, 256))  # no value that is read holds any

# Of the rows with one key, that of the highest-ranking file counts, and within a file the last.
COUNTS_SQL = """
with rows as not materialized (
    select key, number, month, type, filename,
           list_position($files, filename)::bigint * 4294967296 + file_row_number as rank
    from read_parquet($files, filename = true, file_row_number = true)
), repeated as (
    select key, max(rank) as best from rows group by key having count(*) > 1
)
select number, month, type as event_type, count(*) as reports
from rows left join repeated using (key)
where best is null or rank = best
group by all
"""


def tally(files: Mapping[Path, str], cache: Path) -> pd.DataFrame:
    """Reports by the numbers that they name, month and type. `files` gives each one's hash."""
    if not (cached := _cached(files, cache)):
        return pd.DataFrame()
    with TemporaryDirectory(dir=cache, prefix="spill") as spill:
        config = {"memory_limit": MEMORY_LIMIT, "threads": "2", "temp_directory": spill}
        with duckdb.connect(config={**config, "preserve_insertion_order": False}) as database:
            database.execute("set enable_progress_bar = false")
            names = list(map(str, cached.values()))
            return to_frame(database.sql(COUNTS_SQL, params={"files": names}).to_arrow_table())


def survey(files: Mapping[Path, str], cache: Path) -> pd.DataFrame:
    """Each file's rows, read and unread, and the years that it speaks for."""
    rows = []
    for path, cached in _cached(files, cache).items():
        facts = pq.read_metadata(cached)
        # A change file mends reports of any year and an add file has a month's, so they cover none.
        years = "" if _rank(path)[0] else facts.metadata[b"years"].decode()
        rows.append((path.name, facts.num_rows, int(facts.metadata[b"unread"]), years))
    return pd.DataFrame(rows, columns=["file", "rows", "unread_rows", "years"])


def require_layout(path: Path) -> None:
    """Read to the end, which tests a zip's own checksum."""
    with limits.opened(path, limits.REPORT_BYTES) as file:
        _header(path, file)
        while file.read(BLOCK_BYTES):
            pass


def _rank(path: Path) -> tuple[int, bool, str]:
    """A change row outranks an add row, that this year's, and that an earlier file's."""
    name = path.name.lower()
    return 2 if "change" in name else int("add" in name), "thru" not in name, name


def _cached(files: Mapping[Path, str], cache: Path) -> dict[Path, Path]:
    """Each file's copy, lowest rank first. Copies of files that have gone are removed."""
    found = {
        path: cache / f"{_rank(path)[0]}-{files[path]}-{CACHE_FORMAT}.parquet"
        for path in sorted(files, key=_rank)
    }
    for path, copy in found.items():
        if not copy.exists():
            log.info("Reading %s", path.name)
            with replacing(copy) as scratch:
                _boil_down(path, scratch)
    for stale in set(cache.glob("*.parquet")) - set(found.values()):
        stale.unlink()
    return {path: copy for copy, path in {copy: path for path, copy in found.items()}.items()}


def _boil_down(path: Path, target: Path) -> None:
    unread, years = 0, Counter[int]()
    with (
        limits.opened(path, limits.REPORT_BYTES) as file,
        pq.ParquetWriter(target, SCHEMA) as writer,
    ):
        width, places = _header(path, file)
        for block in _blocks(path, file, width):
            mended, broken = _mended(block, width, key_is_first=places[0] == 0)
            reports, unreadable = _reports(mended, width, places)
            unread += broken + unreadable
            years.update(pc.year(reports["month"]).to_pandas().value_counts().to_dict())
            writer.write_table(reports)
        listed = " ".join(map(str, _covered(years)))
        writer.add_key_value_metadata({"unread": str(unread), "years": listed})


def _covered(rows_by_year: Counter[int]) -> range:
    for year, rows in rows_by_year.items():
        if rows >= ONE_YEARS_SHARE * rows_by_year.total():
            return range(year, year + 1)
    return range(min(rows_by_year, default=0), max(rows_by_year, default=-1) + 1)


def _header(path: Path, file: IO[bytes]) -> tuple[int, list[int]]:
    line = file.readline(limits.MB).rstrip(b"\0\r\n")
    names = line.translate(None, UNWANTED_BYTES).decode().split("|")
    if len(names) < len(FIELDS) or b"\r" in line:
        raise InputError(
            f"{path} does not start with the header of FDA's master file of adverse events "
            "(MDR_REPORT_KEY|EVENT_KEY|...): get it again, or take it out of the folder"
        )
    places = locate(path, 1, names, FIELDS).places
    return len(names), [places[field.name][0] for field in FIELDS]


def _blocks(path: Path, file: IO[bytes], width: int) -> Iterator[bytes]:
    """Runs of lines, cut before a whole row so that a broken one stays together."""
    rest, size = b"", 0
    while more := file.read(BLOCK_BYTES):
        limits.require_size(path, size := size + len(more), limits.REPORT_BYTES)
        data = rest + more.translate(None, UNWANTED_BYTES)
        cut = end = data.rfind(b"\n") + 1
        limits.require_cell(path, len(data) - end)
        while end > 0:
            start = data.rfind(b"\n", 0, end - 1) + 1
            if data.count(b"|", start, end) == width - 1 or cut - start > limits.CELL_BYTES:
                break
            end = start
        cut = start if end > 0 else 0
        yield data[:cut]
        rest = data[cut:]
    yield rest + b"\n"


def _mended(block: bytes, width: int, key_is_first: bool) -> tuple[bytes, int]:
    """The block with each row on one line, and how many rows were beyond that and left out."""
    data = np.frombuffer(block, np.uint8)
    bounds = np.concatenate([[0], np.flatnonzero(data == ord("\n")) + 1])
    pipes = np.diff(np.searchsorted(np.flatnonzero(data == ord("|")), bounds))
    odd = np.flatnonzero(pipes != width - 1).tolist()
    parts, copied, done, broken = [], 0, 0, 0
    for first in (line for line in odd if line >= done):
        last, total = first, pipes[first]
        while 0 < total < width - 1 and last + 1 < len(pipes) and pipes[last + 1] < width - 1:
            last += 1
            total += pipes[last]
        starts_row = not key_is_first or STARTS_ROW.match(block, bounds[first])
        parts.append(block[copied : bounds[first]])
        if total == width - 1 and starts_row:
            parts += [block[bounds[first] : bounds[last + 1]].replace(b"\n", b""), b"\n"]
        else:
            last = first
            # A line that starts no row is the tail of one that has been counted.
            broken += bool(pipes[first] and (starts_row or pipes[first] >= width))
        copied, done = bounds[last + 1], last + 1
    return b"".join([*parts, block[copied:]]), broken


def _reports(block: bytes, width: int, places: list[int]) -> tuple[pa.Table, int]:
    if not block:
        return SCHEMA.empty_table(), 0
    wanted = list(map(str, places))
    keys, numbers, days, types = csv.read_csv(
        io.BytesIO(block),
        csv.ReadOptions(column_names=list(map(str, range(width))), block_size=len(block) + 1),
        csv.ParseOptions(delimiter="|", quote_char=False),
        csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())),
    ).columns
    keys = pc.if_else(pc.match_substring_regex(keys, f"^{KEY}$"), keys, None)
    keys = pc.utf8_trim_whitespace(keys).cast(pa.float64()).cast(pa.int64())
    columns = [keys]
    for texts, read in ((numbers, _numbers), (days, _months), (types, _types)):
        distinct = pc.unique(texts)
        values = read(distinct.to_pandas().str.strip().str.upper())
        columns.append(pa.array(values, from_pandas=True).take(pc.index_in(texts, distinct)))
    rows = pa.table(columns, SCHEMA.names).cast(SCHEMA)
    usable = rows.filter(pc.field("key").is_valid() & pc.field("month").is_valid())
    return usable, len(rows) - len(usable)


def _numbers(texts: pd.Series) -> pd.Series:
    odd = ~texts.str.fullmatch(NUMBER)
    return texts.mask(odd, texts[odd].map(_numbers_in).astype("str"))


@cache
def _numbers_in(text: str) -> str | None:
    """Firms write `PK140881` for K140881, add a supplement, or name several."""
    joined = re.sub(r"(?<=[A-Z])[ #:.-]+(?=[0-9])", "", text)
    joined = re.sub(r"(?<=K[0-9]{2})[ -](?=[0-9]{4})", "", joined)
    found = re.findall(rf"(?<![A-Z])(?:PMA|P|K)?({NUMBER})(?![0-9])", joined)
    return " ".join(sorted(set(found))) or None


def _months(texts: pd.Series) -> pd.Series:
    days = parse_days(texts, "month-first")
    days = days.where(days.between(FIRST_MONTH, pd.Timestamp(date.today())))
    return days.dt.to_period("M").dt.start_time


def _types(texts: pd.Series) -> pd.Series:
    return texts.map(TYPES).fillna("other")
