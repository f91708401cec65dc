"""Which file in a source folder holds what."""

import re
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.config.datasets import DATA_SETS, ENDPOINTS, TABLE
from fda_assets.ingest.readers import openfda
from fda_assets.ingest.readers.fields import folded

JSON = r"(-.*)?\.json(\.zip)?"
NAMES = [
    *((each.kind, each.own + TABLE) for each in DATA_SETS if each.own),
    *((each.kind, each.agency) for each in DATA_SETS if each.agency),
    *((kind, f"device-{endpoint}{JSON}") for kind, endpoint in ENDPOINTS.items()),
    ("note", r"(readme|licen[cs]e|simulated)(\.\w+)?|truth\.csv|thumbs\.db|desktop\.ini"),
]
OWN_KEYS = {"risk", "predicates", "ancestors", "has_summary"}  # a saved answer is no source
SIGNATURES = {each.kind: each.signature for each in DATA_SETS if each.signature}


def kind_of(path: Path) -> str | None:
    status = path.stat()
    return _kind_of(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(1024)
def _kind_of(path: Path, _stamp: object) -> str | None:
    is_links = path.name.lower().startswith("predicates.")  # which may carry a clearance's keys
    if kind := not is_links and openfda.is_json(path) and _kind_of_records(path):
        return kind
    for kind, pattern in NAMES:
        if re.fullmatch(pattern, path.name.lower()):
            return kind
    if not re.fullmatch(rf".*{TABLE}", path.name.lower()):
        return None
    header = folded(re.split("[\r\n]", openfda.start_of(path))[0])
    matching = (kind for kind, names in SIGNATURES.items() if all(n in header for n in names))
    return next(matching, None)


def _kind_of_records(path: Path) -> str | None:
    """openFDA leaves out the key of an empty value, so one record may not tell."""
    with suppress(InputError):
        for record in islice(openfda.records(path), 50):
            if record.keys() & OWN_KEYS:
                return None
            for each in DATA_SETS:
                if any(record.keys() >= set(keys.split()) for keys in each.record_keys):
                    return each.kind
    return None


def survey(folder: Path) -> dict[str | None, list[Path]]:
    """The folder's entries by kind. Those under None are not recognised."""
    found: dict[str | None, list[Path]] = {}
    for path in _visible(folder):
        if path.is_dir() and path.name.lower() == "summaries":
            found.setdefault("summaries", []).append(path)
        else:
            found.setdefault(kind_of(path) if path.is_file() else None, []).append(path)
    return found


def documents(folder: Path) -> dict[str | None, list[Path]]:
    """The files in a folder of summaries and in its subfolders, by kind."""
    found: dict[str | None, list[Path]] = {"summary": [], None: []}
    for path in _visible(folder):
        if path.is_dir() and not path.is_symlink():
            for kind, paths in documents(path).items():
                found[kind] += paths
        elif path.suffix.lower() in SUMMARY_SUFFIXES and not path.is_dir():
            found["summary"].append(path)
        else:
            found[None].append(path)
    return found


def _visible(folder: Path) -> list[Path]:
    """Without hidden files and the lock files that Office leaves beside an open workbook."""
    entries = (path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    return sorted(entries, key=str)
