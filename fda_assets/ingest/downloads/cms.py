"""CMS's catalogue, in either layout, and the national rows of each year's equipment claims."""

import csv
import io
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import httpx

from fda_assets.errors import PipelineError
from fda_assets.ingest.downloads.releases import Part, Release
from fda_assets.ingest.downloads.transfer import KEPT, BadReply, Transfer, describe_file
from fda_assets.warehouse.store.files import hash_value, replacing

TITLE = "Medicare Durable Medical Equipment, Devices & Supplies - by Geography and Service"
CREDIT = f"Centers for Medicare & Medicaid Services, {TITLE}"
LEVEL = "Rfrg_Prvdr_Geo_Lvl"
NEEDED_COLUMNS = (LEVEL, "HCPCS_Cd", "HCPCS_Desc", "Avg_Suplr_Mdcr_Alowd_Amt")
PAGE_SIZE = 5000
MAX_ROWS = 200_000  # five times a year's rows: beyond it, the API is ignoring the offset

Entry = dict[str, Any]


def claim_releases(catalogue: Any, catalogue_url: str) -> list[Release]:
    """One release per year: its newest CSV, or its API where it lists no CSV."""
    try:
        listed = _by_release if "datasetSeries" in catalogue else _by_dataset
        offers = [offer for entry in listed(catalogue) if (offer := _offer(entry))]
    except (AttributeError, KeyError, IndexError, TypeError, ValueError):
        offers = []
    if not offers:
        raise PipelineError(
            f'{catalogue_url} lists no yearly file of "{TITLE}": run again later, and if it lasts, '
            "set live.cms_catalogue_url to https://data.cms.gov/v1-1-data.json"
        )
    best = {offer[0]: offer for offer in sorted(offers)}
    return [_release(*offer) for offer in best.values()]


def _by_dataset(catalogue: Entry) -> Iterator[Entry]:
    for dataset in catalogue["dataset"]:
        if dataset.get("title") == TITLE:
            for distribution in dataset["distribution"]:
                yield {"modified": dataset.get("modified")} | distribution


def _by_release(catalogue: Entry) -> Iterator[Entry]:
    ours = {each.get("@id") for each in catalogue["datasetSeries"] if each.get("title") == TITLE}
    for dataset in catalogue["dataset"]:
        series = {each.get("@id") for each in dataset.get("inSeries") or ()}
        if series & ours or str(dataset.get("title")).split(" : ")[0] == TITLE:
            inherited = {name: dataset.get(name) for name in ("modified", "temporal")}
            yield from (inherited | each for each in dataset.get("distribution", ()))


def _offer(entry: Entry) -> tuple[int, bool, str, str] | None:
    """Year, whether it is a CSV, date and URL: so the best of a year sorts last."""
    is_csv = entry.get("mediaType") == "text/csv"
    # The address marked `latest` moves to each new year, and rows do not say which they are of.
    if not is_csv and (entry.get("format") != "API" or entry.get("description") == "latest"):
        return None
    period = entry["temporal"]
    start = period if isinstance(period, str) else period[0]["startDate"]
    url = entry["downloadURL" if is_csv else "accessURL"]
    return int(start[:4]), is_csv, str(entry.get("modified") or "")[:10], str(url)


def _release(year: int, is_csv: bool, modified: str, url: str) -> Release:
    name = f"mup_dme_dy{year % 100:02}_geor.csv"
    part = Part(name, url, partial(_download_csv if is_csv else _download_pages, url))
    title = f"CMS's claims of {year}"
    version = hash_value([modified, url])
    return Release(f"price-{year}", title, version, modified or None, CREDIT, [part], name)


def _download_csv(url: str, transfer: Transfer, path: Path) -> None:
    transfer.file(url, path, _keep_national_rows)


def _keep_national_rows(path: Path) -> None:
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if not text or text.lstrip().startswith("<"):
        raise BadReply(f"it sent {describe_file(path)}, not a CSV file")
    try:
        rows = [row for row in csv.reader(io.StringIO(text, newline=""), strict=True) if row]
    except csv.Error as error:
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
