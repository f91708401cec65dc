"""The national rows of each year's equipment claims, from CMS's file or else its API."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import httpx

from fda_assets.common.errors import PipelineError
from fda_assets.common.text import decode
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.cms_catalogue import Entry, Offer, offers
from fda_assets.ingest.downloads.transfer import (
    KEPT,
    BadReply,
    Edition,
    Part,
    Transfer,
    describe_file,
)
from fda_assets.ingest.readers.tables import Field, read_table
from fda_assets.warehouse.store.files import hash_value, replacing

LEVEL, PRICE = "Rfrg_Prvdr_Geo_Lvl", "Avg_Suplr_Mdcr_Alowd_Amt"
NEEDED_COLUMNS = (LEVEL, "HCPCS_Cd", "HCPCS_Desc", PRICE)
PAGE_SIZE = 5000
MAX_ROWS = 200_000  # five times a year's rows: beyond it, the API is ignoring the offset


@dataclass(frozen=True)
class Claims:
    """Which claims a run can use."""

    years: range = range(2000, 2100)
    max_rejected_share: float = 0.02

    def editions(self, catalogue: Any, catalogue_url: str, folder: Path) -> list[Edition]:
        """An edition for each year in use, from the catalogue's first year to its last."""
        listed = offers(catalogue)
        if not any(offer.url for offer in listed):
            raise PipelineError(
                f'{catalogue_url} lists no yearly file of "{origins.CMS_TITLE}": run again later, '
                "and if it lasts, check live.cms_catalogue_url, or save CMS's files in the source "
                "folder"
            )
        first, last = listed[0].year, listed[-1].year
        years = [year for year in self.years if first <= year <= last]
        if not years:
            raise PipelineError(
                f"CMS lists claims of {first} to {last} only: set costs.first_year and "
                "costs.last_year to some of those"
            )
        editions = []
        for year in years:
            newest = {each.is_csv: each for each in listed if each.year == year and each.url}
            if newest:
                editions.append(self._edition(*reversed(newest.values())))
            elif not (folder / _name(year)).exists():
                editions.append(self._edition(Offer(year, False, "", "")))
        return editions

    def _edition(self, offer: Offer, api: Offer | None = None) -> Edition:
        name, version = _name(offer.year), hash_value([offer.modified, offer.url])
        return Edition(
            key=f"price-{offer.year}",
            title=f"CMS's claims of {offer.year}",
            version=version,
            export_date=offer.modified or None,
            credit=origins.CMS,
            parts=[Part(name, offer.url, partial(self._download, offer))],
            supersedes=name,
            optional=True,
            fallback=replace(self._edition(api), version=version) if api else None,
        )

    def _download(self, offer: Offer, transfer: Transfer, path: Path) -> None:
        if not offer.url:
            raise PipelineError("The catalogue has no usable entry for that year")
        unchecked = path.with_name(f"unchecked-{path.name}")
        if offer.is_csv:
            transfer.file(offer.url, unchecked, _keep_national_rows)
        else:
            _download_pages(offer.url, transfer, unchecked)
        fields = [Field(name, required=True) for name in NEEDED_COLUMNS[:-1]]
        fields.append(Field(PRICE, "real", required=True))
        problems = read_table(unchecked, fields, InputSettings(decimal="point")).problem
        if problems.count() > self.max_rejected_share * len(problems):
            raise PipelineError(
                f"{problems.count():,} of {len(problems):,} rows of {offer.url} cannot be read "
                f"({problems.dropna().iloc[0]}), which is over input.max_rejected_share"
            )
        unchecked.replace(path)


def _name(year: int) -> str:
    return f"mup_dme_dy{year % 100:02}_geor.csv"


def _keep_national_rows(path: Path) -> None:
    content = path.read_bytes()
    if not content or content.lstrip().startswith(b"<"):
        raise BadReply(f"it sent {describe_file(path)}, not a CSV file")
    try:
        rows = [
            row for row in csv.reader(io.StringIO(decode(content), newline=""), strict=True) if row
        ]
    except (csv.Error, UnicodeError) as error:
        raise BadReply(f"the CSV file is damaged ({error})") from None
    _write(path, _national(rows))


def _download_pages(url: str, transfer: Transfer, path: Path) -> None:
    records: list[Entry] = []
    try:
        while page := transfer.json(_page_url(url, len(records))):
            if not isinstance(page, list) or not all(isinstance(row, dict) for row in page):
                raise BadReply("it sent no list of rows")
            records += page
            if len(records) > MAX_ROWS:
                raise BadReply("its rows never end")
        header = list(records[0]) if records else []
        rows = [[str(record.get(name) or "") for name in header] for record in records]
        _write(path, _national([header, *rows]))
    except BadReply as error:
        raise PipelineError(f"Cannot download {url}: {error}. {KEPT}; run again later") from None


def _page_url(url: str, offset: int) -> str:
    query = {"size": str(PAGE_SIZE), "offset": str(offset), f"filter[{LEVEL}]": "National"}
    return str(httpx.URL(url).copy_merge_params(query))


def _national(rows: Sequence[list[str]]) -> list[list[str]]:
    header = [name.strip().lower() for name in rows[0]] if rows else []
    if missing := [name for name in NEEDED_COLUMNS if name.lower() not in header]:
        raise BadReply(f"the table has no column {missing[0]}")
    if any(len(row) != len(header) for row in rows):
        raise BadReply("the table has an incomplete row")
    level = header.index(LEVEL.lower())
    if not (national := [row for row in rows if row[level] == "National"]):
        raise BadReply("the table has no national row")
    return [rows[0], *national]


def _write(path: Path, rows: Sequence[list[str]]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
