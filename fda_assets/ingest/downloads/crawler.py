"""Fetch the summaries of devices that have no link yet, newest first, at FDA's pace."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import httpx
from filelock import FileLock, Timeout
from pandas import DataFrame

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import LiveSettings, Settings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.crawl_state import CrawlState
from fda_assets.ingest.downloads.summaries import fetch_summary
from fda_assets.ingest.downloads.visitor import Disallowed, Stop, Unavailable, Visitor
from fda_assets.ingest.downloads.web import CONTACT_FDA, new_client, writing_to
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import replacing

log = logging.getLogger(__name__)

CREDIT = "US Food and Drug Administration"
STATE_FOLDER = ".crawl"
MAX_FAILURES_IN_A_ROW = 5


@dataclass(frozen=True)
class CrawlReport:
    saved: int
    missing: int
    """Devices for which FDA has published no summary so far."""
    failed: int
    disallowed: int
    requests: int
    remaining: int
    """Devices that still have neither a link nor a document."""
    blocked: bool
    stopped: str
    """Why the crawl ended."""

    @property
    def summary(self) -> str:
        disallowed = f", disallowed by robots.txt {self.disallowed:,}" if self.disallowed else ""
        return (
            f"Summaries saved {self.saved:,}, not published {self.missing:,}, failed "
            f"{self.failed:,}{disallowed}, still wanted {self.remaining:,}; requests "
            f"{self.requests:,}.\nStopped: {self.stopped}."
        )


def crawl_warehouse(settings: Settings, *, clear_block: bool = False) -> CrawlReport:
    """Crawl for the devices of the last run. The next run reads what was saved."""
    if settings.source != "fda":
        raise InputError(
            f"The crawler serves the live source, and the source is {settings.source}: "
            "add --source fda"
        )
    with open_catalogue(settings.warehouse_dir) as catalogue:
        devices = catalogue.sql("select k_number, date_received, has_summary from devices").df()
        linked = catalogue.sql("select distinct k_number from predicate_links").df().k_number
    return crawl(settings.source_dir, devices, set(linked), settings.live, clear_block=clear_block)


def crawl(
    folder: Path,
    devices: DataFrame,
    linked: Collection[str],
    settings: LiveSettings,
    *,
    clear_block: bool = False,
    clock: Callable[[], float] = time.time,
    sleep: Callable[[float], None] = time.sleep,
) -> CrawlReport:
    """Save `summaries/<number>.pdf` until the work, the budget or FDA's hours end, or it blocks."""
    if not settings.contact:
        raise InputError(
            "The crawler must tell FDA whom to write to: set live.contact to your e-mail address"
        )
    host = _host(settings.summaries_url)
    state_path = folder / STATE_FOLDER / "state.json"
    with new_client(settings.contact) as client, writing_to(folder), _only_crawl(folder):
        state = CrawlState.load(state_path)
        if clear_block or state.quiet_until <= clock():
            state.block, state.quiet_until = None, 0
        wanted = _wanted(folder, devices, linked)
        due = [number for number in wanted if state.is_due(number, clock())]
        visitor = Visitor(client, host, settings.crawl_budget, state, state_path, clock, sleep)
        tally: Counter[str] = Counter()
        stopped = "no other summary is due"
        try:
            if due and not state.quiet_until:
                _visit(visitor, folder, due, tally)
        except Stop as reason:
            stopped = str(reason)
        finally:
            state.save(state_path)
    return CrawlReport(
        saved=tally["saved"],
        missing=tally["missing"],
        failed=tally["failed"],
        disallowed=tally["disallowed"],
        requests=visitor.requests,
        remaining=len(wanted) - tally["saved"],
        blocked=state.block is not None,
        stopped=_why_quiet(state) if state.quiet_until else stopped,
    )


def _host(address: str) -> httpx.URL:
    try:
        if (url := httpx.URL(address)).scheme in ("http", "https") and url.host:
            return url
    except httpx.InvalidURL:
        pass
    raise InputError(
        f"live.summaries_url is {address!r}: give an address that starts with https://"
    )


@contextmanager
def _only_crawl(folder: Path) -> Iterator[None]:
    (folder / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / STATE_FOLDER / "lock").acquire(blocking=False)
    except Timeout:
        raise PipelineError(f"Another crawl is at work in {folder}: let it finish") from None
    with held:
        for leftover in (folder / STATE_FOLDER).glob(".*.tmp"):
            leftover.unlink()
        yield


def _wanted(folder: Path, devices: DataFrame, linked: Collection[str]) -> list[str]:
    held = {path.stem.upper() for path in (folder / "summaries").rglob("*.*")}
    gaps = devices[
        devices.has_summary.isin([True])
        & devices.k_number.astype(str).str.fullmatch(r"K\d{6}")
        & ~devices.k_number.isin(held.union(linked))
    ]
    return list(gaps.sort_values(["date_received", "k_number"], ascending=False).k_number)


def _visit(visitor: Visitor, folder: Path, numbers: list[str], tally: Counter[str]) -> None:
    try:
        visitor.read_rules()
    except Unavailable as cause:
        raise PipelineError(
            f"Cannot read robots.txt at {visitor.host}: {cause}. Nothing is fetched without it; "
            "check the network and crawl again later"
        ) from None
    state, failures = visitor.state, 0
    for number in numbers:
        try:
            found = fetch_summary(visitor, number)
        except Disallowed:
            tally["disallowed"] += 1
            continue
        except Unavailable as cause:
            log.warning("%s: %s", number, cause)
            state.postpone(number, "failed", visitor.clock())
            tally["failed"] += 1
            if (failures := failures + 1) == MAX_FAILURES_IN_A_ROW:
                raise PipelineError(
                    f"{failures} summaries in a row failed at {visitor.host}, the last because "
                    f"{cause}. The {tally['saved']:,} saved are kept; crawl again later"
                ) from None
            continue
        failures = state.blocks_in_a_row = 0
        if found:
            _save(folder, number, *found)
            state.postponed.pop(number, None)
        else:
            state.postpone(number, "missing", visitor.clock())
        tally["saved" if found else "missing"] += 1
        log.info("%s: %s", number, "saved" if found else "no summary published")


def _save(folder: Path, number: str, url: str, content: bytes) -> None:
    staged = folder / STATE_FOLDER / "summary.pdf"
    with replacing(staged) as scratch:
        scratch.write_bytes(content)
    origins.install(staged, folder / "summaries" / f"{number}.pdf", url=url, credit=CREDIT)


def _why_quiet(state: CrawlState) -> str:
    until = f"{datetime.fromtimestamp(state.quiet_until, UTC):%Y-%m-%d %H:%M} UTC"
    if state.block is None:
        return f"FDA asked for a pause until {until}"
    return (
        f"FDA blocked the crawler with {state.block}, so it sends nothing until {until}. If blocks "
        f"recur, ask for access at {CONTACT_FDA}"
    )
