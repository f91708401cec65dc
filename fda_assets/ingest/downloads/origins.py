"""Where each downloaded file came from, kept in `.origins/` beside it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fda_assets.warehouse.store.files import hash_file, read_json, write_json

FIELDS = ("url", "retrieved", "export_date", "sha256", "credit")
# Whom each download is credited to.
FDA = "US Food and Drug Administration"
OPENFDA = f"{FDA}, openFDA (CC0)"
CMS_TITLE = "Medicare Durable Medical Equipment, Devices & Supplies - by Geography and Service"
CMS = f"Centers for Medicare & Medicaid Services, {CMS_TITLE}"
OLDER_LIST = "William Edmisten, 510k.fyi (CC BY 4.0)"
NEWER_LIST = "choiben314/510k-lineage (CC BY 4.0)"


def origin_of(path: Path) -> dict[str, Any] | None:
    """The `FIELDS` of a download, or None for a file that is not one or has changed since."""
    note = _valid_note(path)
    return {name: note.get(name) for name in FIELDS} if note else None


def version_of(path: Path) -> str | None:
    """What the publisher called the edition that this file belongs to."""
    note = _valid_note(path)
    return note.get("version") if note else None


def recorded_hash(path: Path) -> str | None:
    """The hash that the file had when it was downloaded, even if it is gone or altered since."""
    note = read_json(_note_path(path))
    return note.get("sha256") if isinstance(note, dict) else None


def was_altered(path: Path) -> bool:
    return bool(recorded_hash(path)) and not _valid_note(path)


def install(
    staged: Path,
    path: Path,
    *,
    url: str,
    credit: str,
    export_date: str | None = None,
    version: str | None = None,
) -> None:
    """Move a finished download to `path`. The note goes first, so the file never lacks one."""
    status = staged.stat()
    note = {
        "url": url,
        "retrieved": datetime.fromtimestamp(status.st_mtime, UTC).isoformat(timespec="seconds"),
        "export_date": export_date,
        "sha256": hash_file(staged),
        "credit": credit,
        "version": version,
        "status": [status.st_size, status.st_mtime_ns],
    }
    write_json(_note_path(path), note)
    staged.replace(path)


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    _note_path(path).unlink(missing_ok=True)


def _valid_note(path: Path) -> dict[str, Any] | None:
    note = read_json(_note_path(path))
    if not isinstance(note, dict) or not path.is_file():
        return None
    status = path.stat()
    untouched = note.get("status") == [status.st_size, status.st_mtime_ns]
    return note if untouched or note.get("sha256") == hash_file(path) else None


def _note_path(path: Path) -> Path:
    return path.parent / ".origins" / f"{path.name}.json"
