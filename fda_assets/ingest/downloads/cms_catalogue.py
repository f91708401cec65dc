"""What CMS's catalogue offers of the equipment claims, in any of its layouts."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from fda_assets.ingest.downloads.origins import CMS_TITLE

Entry = dict[str, Any]


class Offer(NamedTuple):
    """A year's best offer sorts last. `url` is empty where the entry gives none."""

    year: int
    is_csv: bool
    modified: str
    url: str


def offers(catalogue: Any) -> list[Offer]:
    """Each year's files and APIs. An entry that makes no sense is passed over alone."""
    found = (
        _offer(dataset, distribution)
        for dataset in _datasets(catalogue if isinstance(catalogue, dict) else {})
        for distribution in _entries(dataset.get("distribution")) or [{}]
    )
    return sorted(filter(None, found))


def _datasets(catalogue: Entry) -> Iterator[Entry]:
    ours = {CMS_TITLE}
    for series in _entries(catalogue.get("datasetSeries")):
        if _text(series.get("title")) == CMS_TITLE:
            ours |= _names(series)
    for dataset in _entries(catalogue.get("dataset")):
        names = {name for series in _listed(dataset.get("inSeries")) for name in _names(series)}
        if names & ours or _text(dataset.get("title")).split(" : ")[0] == CMS_TITLE:
            yield dataset


def _offer(dataset: Entry, distribution: Entry) -> Offer | None:
    period, modified = (distribution.get(k) or dataset.get(k) for k in ("temporal", "modified"))
    if (year := _year(period)) is None:
        return None
    form = f"{_text(distribution.get('mediaType'))} {_text(distribution.get('format'))}".lower()
    url = _text(distribution.get("downloadURL")) if "csv" in form else ""
    is_csv = bool(url)
    # The address marked `latest` moves to each new year, and rows do not say which they are of.
    if not url and "api" in form and _text(distribution.get("description")) != "latest":
        url = _text(distribution.get("accessURL"))
    return Offer(year, is_csv, _text(modified)[:10], url)


def _year(period: Any) -> int | None:
    """None for the span of a whole series."""
    spans = [
        f"{_text(each.get('startDate'))}/{_text(each.get('endDate'))} {_text(each)}"
        if isinstance(each, dict)
        else _text(each)
        for each in _listed(period)
    ]
    # A year may be said to end on the first day of the next.
    dates = re.sub(r"/\d{4}-01-01", "", " ".join(spans))
    years = set(re.findall(r"\b20\d\d\b", dates))
    return int(years.pop()) if len(years) == 1 else None


def _names(series: Any) -> set[str]:
    keys = ("@id", "identifier", "title")
    names = [series.get(key) for key in keys] if isinstance(series, dict) else [series]
    return set(map(_text, names)) - {""}


def _text(value: Any) -> str:
    """JSON-LD may wrap any value in a list, in {"@value": …} or in {"@id": …}."""
    value = next(iter(_listed(value)), None)
    if isinstance(value, dict):
        value = value.get("@value") or value.get("@id")
    return value.strip() if isinstance(value, str) else ""


def _entries(value: Any) -> list[Entry]:
    return [each for each in _listed(value) if isinstance(each, dict)]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
