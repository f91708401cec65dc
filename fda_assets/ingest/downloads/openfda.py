"""openFDA's bulk manifest, and what makes one of its files complete."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.datasets import ENDPOINTS
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.transfer import BadReply, Edition, Part, Transfer, describe_file
from fda_assets.ingest.readers.openfda import export_day, records
from fda_assets.warehouse.store.files import hash_value


def export_edition(manifest: Any, manifest_url: str, kind: str) -> Edition:
    endpoint = ENDPOINTS[kind]
    try:
        entry = manifest["results"]["device"][endpoint]
        exported = date.fromisoformat(entry["export_date"]).isoformat()
        listed = [(str(part["file"]), int(part["records"])) for part in entry["partitions"]]
    except (KeyError, TypeError, ValueError):
        listed = []
    if not listed:
        raise PipelineError(
            f"{manifest_url} lists no dated export under results.device.{endpoint}: run again "
            "later, and if it lasts, check live.manifest_url"
        )
    parts = [
        _part(f"device-{endpoint}-{index:04}-of-{len(listed):04}.json.zip", url, count)
        for index, (url, count) in enumerate(sorted(listed), 1)
    ]
    total = sum(count for _, count in listed)
    return Edition(
        key=kind,
        title=f"openFDA's {endpoint} export of {exported} ({total:,} records)",
        version=hash_value([exported, sorted(listed)]),
        export_date=exported,
        credit=origins.OPENFDA,
        parts=parts,
        supersedes=f"device-{endpoint}-*.json.zip",
        conflict=_mixed_exports,
    )


def _part(name: str, url: str, promised: int) -> Part:
    def check(path: Path) -> None:
        # The manifest has no checksum. Reading to the end tests the zip's own, and the JSON.
        try:
            found = sum(1 for _ in records(path))
        except InputError:
            raise BadReply(f"it sent {describe_file(path)}, not a zip of records") from None
        # More records than promised come from a newer export, which the next manifest will name.
        if found < promised:
            raise BadReply(f"the file has {found:,} records and the manifest says {promised:,}")

    def download(transfer: Transfer, path: Path) -> None:
        transfer.file(url, path, check)

    return Part(name, url, download)


def _mixed_exports(paths: Sequence[Path]) -> str | None:
    """URLs outlive exports, so one published between two downloads shows only in `meta`."""
    days = sorted({str(export_day(path) or "no date") for path in paths})
    return f"its parts are of different exports ({', '.join(days)})" if len(days) > 1 else None
