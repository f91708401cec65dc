"""How fresh a source is, and what it lacks."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from fda_assets.common.errors import InputError

NEEDED = {
    "devices": "devices.csv (k_number, date_received, product_code), pmn*.zip or "
    "device-510k-*.json",
    "product codes": "foiclass.txt or device-classification-*.json",
    "recalls": "recalls.csv (k_numbers, event_date_initiated) or device-recall-*.json",
    "links": "predicates.csv (device, predicate) or a folder summaries/ of PDFs",
}


def freshness(files: Sequence[dict[str, Any]], stale_days: int) -> dict[str, Any]:
    exports = [
        date.fromisoformat(file["export_date"][:10]) for file in files if file.get("export_date")
    ]
    oldest = min(exports, default=None)
    return {
        "oldest_export": oldest,
        "stale": bool(oldest and (date.today() - oldest).days > stale_days),
    }


def named(files: Sequence[str], most: int = 20) -> str | None:
    rest = f" and {len(files) - most:,} more" if len(files) > most else ""
    return ", ".join(files[:most]) + rest or None


def missing(folder: Path, what: str, unrecognised: Sequence[str]) -> InputError:
    strays = f". Not recognised there: {named(unrecognised)}" if unrecognised else ""
    return InputError(f"{folder} has no file of {what}. Add {NEEDED[what]}{strays}")
