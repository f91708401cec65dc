"""openFDA's records, streamed: a bulk file of gigabytes, or API results as people save them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import ijson
import pandas as pd

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.cells import Cells, as_text
from fda_assets.ingest.readers.fields import Field, locate, positions
from fda_assets.ingest.readers.formats import JSON_START
from fda_assets.ingest.readers.json_stream import streamed

# openFDA decodes cp1252 as Latin-1, which turns ™ into a control character.
MISDECODED = {code: bytes([code]).decode("cp1252", "ignore") for code in range(0x80, 0xA0)}
PART = re.compile(r"(.*-)\d{4}-of-(\d{4})\.json(?:\.zip)?")
LARGEST_PAGE = 1000


@dataclass(frozen=True)
class Page:
    """Saved results that are some of `total` records."""

    path: Path
    total: int
    contents: set[tuple[Any, ...]]


def start_of(path: Path) -> str:
    """Its first characters of ASCII, which are the same bytes in every encoding that is read."""
    with suppress(InputError), limits.opened(path, limits.JSON_BYTES) as file:
        return file.read(4096).decode("ascii", "ignore").replace("\0", "")
    return ""


def is_json(path: Path) -> bool:
    return bool(JSON_START.match(start_of(path)))


def records(path: Path) -> Iterator[dict[str, Any]]:
    """From a reply, a list of records or of replies, or any of those one after another."""
    count = 0
    try:
        place = _place_of_records(path)
        with streamed(path) as stream:
            items = ijson.items(
                stream, place, buf_size=limits.MB, use_float=True, multiple_values=True
            )
            for count, record in enumerate(items, 1):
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


def _place_of_records(path: Path) -> str:
    """The first list of objects, as ijson names it. No record of a device holds such a list."""
    with streamed(path) as stream:
        for place, event, _ in ijson.parse(stream, buf_size=4096, multiple_values=True):
            if "meta" in (steps := place.split(".")):
                continue
            if event == "start_array" and steps[-1] == "results":
                return f"{place}.item"
            if event == "end_map" and (steps[-1] == "item" or not place):
                return place
    return "item"


def missing_parts(paths: Sequence[Path]) -> dict[Path, str]:
    """A large export comes in files numbered 0001-of-0003 and so on."""
    names, missing = {path.name.removesuffix(".zip") for path in paths}, {}
    for path in paths:
        if part := PART.fullmatch(path.name):
            wanted = {f"{part[1]}{n:04}-of-{part[2]}.json" for n in range(1, int(part[2]) + 1)}
            if wanted - names:
                missing[path] = min(wanted - names)
    return missing


def export_day(path: Path) -> date | None:
    """What the `meta` at the head of a file says."""
    with suppress(ValueError):
        if stated := re.search(r'"last_updated"\s*:\s*"([0-9-]{10})', start_of(path)):
            return date.fromisoformat(stated[1])
    return None


def page_of(path: Path, cells: Cells) -> Page | None:
    """None where the file does not say how many records there are, or is part of a bulk export."""
    count, place = len(cells.frame), _place_of_records(path)
    if not place.endswith("results.item") or (PART.fullmatch(path.name) and count > LARGEST_PAGE):
        return None
    with streamed(path) as stream:
        stream.record_bytes = -limits.JSON_BYTES  # each record has passed the limit once
        wanted = place.removesuffix("results.item") + "meta.results"
        stated = next(ijson.items(stream, wanted, multiple_values=True), None)
    if not isinstance(stated, dict) or not str(stated.get("total")).isdecimal():
        return None
    total = int(stated["total"])
    values = cells.frame.drop(columns="problem").set_index("row").sort_index(axis=1)
    # One reply repeats no record, so its rows differ even where the fields that are read do not.
    is_one_reply = stated.get("limit") == count
    repeats = values.groupby(list(values), dropna=False).cumcount() * is_one_reply
    contents = {
        (repeat, *(value for value in row if isinstance(value, str) and value))
        for repeat, row in zip(repeats.tolist(), values.to_numpy(), strict=True)
    }
    return Page(path, total, contents)


def require_all_pages(pages: Sequence[Page]) -> None:
    """Pages of one search state one total, give or take an update between two requests."""
    for page in pages:
        alike = [each for each in pages if abs(each.total - page.total) <= page.total // 100]
        held = len(set().union(*(each.contents for each in alike)))
        if held < page.total:
            holders = (
                f"{page.path} and the pages beside it hold" if alike[1:] else f"{page.path} holds"
            )
            raise InputError(
                f"{holders} {held:,} of {page.total:,} records. Add the other pages, or use "
                'openFDA\'s bulk file instead. To use just these, save their "results" alone'
            )


def read_cells(path: Path, fields: Sequence[Field]) -> Cells:
    @cache
    def keys_read(keys: tuple[str, ...]) -> dict[str, list[str]]:
        return {
            name: [keys[at] for at in places] for name, places in positions(keys, fields).items()
        }

    rows = []
    for record in records(path):
        texts = {
            name: as_text([record[key] or "" for key in keys] if keys[1:] else record[keys[0]])
            for name, keys in keys_read(tuple(record)).items()
        }
        rows.append({k: v if v.isascii() else v.translate(MISDECODED) for k, v in texts.items()})
    frame = pd.DataFrame(rows, dtype="str")
    # openFDA leaves out the key of an empty value.
    locate(path, 1, list(frame), [field for field in fields if not field.may_be_empty])
    return Cells(frame.assign(row=frame.index + 1, problem=pd.Series(dtype="str")))
