"""FDA's master files of adverse events, which lie on the host whose rules bind the crawler."""

import logging
from datetime import UTC, datetime
from pathlib import Path

import httpx

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.crawl_state import DAY_SECONDS
from fda_assets.ingest.downloads.visitor import Unavailable, Visitor
from fda_assets.ingest.readers.adverse_events import require_layout

log = logging.getLogger(__name__)

SHELF = "/MAUDE/ftparea/"
MONTHLY_FILES = ("mdrfoi.zip", "mdrfoiadd.zip", "mdrfoichange.zip")
LONGEST_TRUST_DAYS = 28  # in a file of which the host says no more than its size


def fetch_reports(visitor: Visitor, folder: Path) -> int:
    """Fetch the files that changed, and say how many. The file of earlier years comes first."""
    year = datetime.fromtimestamp(visitor.clock(), UTC).year
    # Its name changes some weeks into the year.
    for name in (f"mdrfoithru{year - 1}.zip", f"mdrfoithru{year - 2}.zip"):
        if (saved := _fetch(visitor, folder / name)) is not None:
            break
    else:
        raise PipelineError(f"{visitor.host.join(SHELF)} has no mdrfoithru{year - 1}.zip")
    for older in folder.glob("mdrfoithru*.zip"):
        if older.name < name and origins.recorded_hash(older):
            origins.remove(older)
    outcomes = {name: _fetch(visitor, folder / name) for name in MONTHLY_FILES}
    if absent := [name for name, outcome in outcomes.items() if outcome is None]:
        raise PipelineError(f"{visitor.host.join(SHELF)} has no {', '.join(absent)}")
    visitor.state.reports_checked, visitor.state.blocks_in_a_row = visitor.clock(), 0
    return saved + sum(map(bool, outcomes.values()))


def _fetch(visitor: Visitor, path: Path) -> bool | None:
    """Whether the file was new, or None if the host has none."""
    url, held = visitor.host.join(SHELF + path.name), origins.version_of(path)
    staged = visitor.state_path.with_name(f".{path.name}")
    version = held

    def save_if_new(response: httpx.Response) -> bytes:
        nonlocal version
        marks = [response.headers.get(name) for name in ("ETag", "Last-Modified")]
        period = int(visitor.clock() / DAY_SECONDS / LONGEST_TRUST_DAYS)
        version = f"{marks if any(marks) else period} {response.headers.get('Content-Length')}"
        if version == held:
            return b""
        log.info("Downloading %s", url)
        return visitor.save(response, staged)

    try:
        if visitor.get(url, save_if_new) is None:
            return None
        if version == held:
            return False
        require_layout(staged)
        origins.install(staged, path, url=str(url), credit=origins.FDA, version=version)
    except Unavailable as cause:
        raise PipelineError(f"Cannot download {url}: {cause}") from None
    except InputError:
        raise PipelineError(f"Cannot download {url}: it sent no whole zip of reports") from None
    finally:
        staged.unlink(missing_ok=True)
    return True
