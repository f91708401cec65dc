"""Fetch the summaries of devices that have no link yet, and adverse events, at FDA's pace."""

import html
import logging
import re
import time
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import httpx
from pandas import DataFrame

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import LiveSettings, Settings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.adverse_events import fetch_reports
from fda_assets.ingest.downloads.crawl_state import DAY_SECONDS, CrawlState, Outcome
from fda_assets.ingest.downloads.visitor import (
    STATE_FOLDER,
    Closed,
    Disallowed,
    Stop,
    Unavailable,
    Visitor,
    visiting,
)
from fda_assets.ingest.downloads.web import CONTACT_FDA
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import replacing

log = logging.getLogger(__name__)

RECENT_DAYS = 7
HOPEFUL_YEARS = 10
MAX_FAILURES_IN_A_ROW = 5
DEVICE_PAGE = "/scripts/cdrh/cfdocs/cfpmn/pmn.cfm?ID={number}"
SUMMARY_LINK = re.compile(
    r"""<a\s[^>]*?href\s*=\s*["']?([^"'\s>]+)[^>]*>\s*(?-i:Summary)\s*</a>""", re.IGNORECASE
)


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
    adverse_event_files: int = 0

    @property
    def summary(self) -> str:
        disallowed = f", disallowed by robots.txt {self.disallowed:,}" if self.disallowed else ""
        files = self.adverse_event_files
        return (f"Files of adverse events saved {files}.\n" if files else "") + (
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
    with visiting(folder, settings, clock, sleep, clear_block) as visitor:
        state, wanted = visitor.state, _wanted(folder, devices, linked)
        due = state.in_turn(wanted, clock())
        tally: Counter[str] = Counter()
        stopped = "no other summary is due"
        try:
            if (due or settings.adverse_events) and not state.quiet_until:
                visitor.read_rules()
                if settings.adverse_events:
                    tally["reports"] = _fetch_reports_or_warn(visitor, folder)
                _visit(visitor, folder, due, tally)
        except Stop as reason:
            stopped = str(reason)
    return CrawlReport(
        saved=tally["saved"],
        missing=tally["missing"],
        failed=tally["failed"],
        disallowed=tally["disallowed"],
        requests=visitor.requests,
        remaining=len(wanted) - tally["saved"],
        blocked=state.block is not None,
        stopped=_why_quiet(state) if state.quiet_until else stopped,
        adverse_event_files=tally["reports"],
    )


def fetch_reports_now(folder: Path, settings: LiveSettings, sleep: Callable[[float], None]) -> bool:
    """For a run, which waits neither for FDA's hours nor for the end of a block."""
    try:
        with visiting(folder, settings, time.time, sleep) as visitor:
            if not visitor.state.quiet_until:
                visitor.read_rules()
                return bool(fetch_reports(visitor, folder))
    except InputError as error:  # optional files stop no run
        raise PipelineError(str(error)) from None
    except Closed as reason:
        if _reports_are_recent(visitor):
            return False
        raise PipelineError(f"{reason}: run, or `fda-assets crawl`, in those hours") from None
    except Stop as reason:
        if not visitor.state.quiet_until:
            raise PipelineError(f"Stopped, since {reason}") from None
    raise PipelineError(_why_quiet(visitor.state))


def _reports_are_recent(visitor: Visitor) -> bool:
    """A nightly crawl keeps them current, and a run by day then has nothing to warn of."""
    return visitor.clock() - visitor.state.reports_checked < RECENT_DAYS * DAY_SECONDS


def _fetch_reports_or_warn(visitor: Visitor, folder: Path) -> int:
    try:
        return fetch_reports(visitor, folder)
    except PipelineError as error:
        log.warning("%s. Going on with the summaries", error)
        return 0


def _wanted(folder: Path, devices: DataFrame, linked: Collection[str]) -> list[str]:
    held = {path.stem.upper() for path in (folder / "summaries").rglob("*.*")}
    gaps = devices[
        devices.has_summary.isin([True])
        & devices.k_number.astype(str).str.fullmatch(r"K\d{6}")
        & ~devices.k_number.isin(held.union(linked))
    ]
    return list(gaps.sort_values(["date_received", "k_number"], ascending=False).k_number)


def _visit(visitor: Visitor, folder: Path, numbers: list[str], tally: Counter[str]) -> None:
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
            outcome: Outcome = "hopeless" if _is_old(number, visitor.clock()) else "missing"
            state.postpone(number, outcome, visitor.clock())
        tally["saved" if found else "missing"] += 1
        log.info("%s: %s", number, "saved" if found else "no summary published")


def usual_path(number: str) -> str:
    year = int(number[1:3])
    return f"/cdrh_docs/pdf{year if 2 <= year < 76 else ''}/{number}.pdf"


def fetch_summary(visitor: Visitor, number: str) -> tuple[str, bytes] | None:
    """The summary's address and bytes, or None if FDA has published none."""
    usual = url = visitor.host.join(usual_path(number))
    body = visitor.get(usual)
    if body is None:
        # The usual path is only a convention; the device's page is the authority.
        linked = _linked_summary(visitor, number)
        if linked is None or linked.path == usual.path:
            return None
        url, body = linked, visitor.get(linked)
    if body is None:
        return None
    if not body.startswith(b"%PDF-"):
        raise Unavailable("it sent something other than a PDF")
    return str(url), body


def _linked_summary(visitor: Visitor, number: str) -> httpx.URL | None:
    url = visitor.host.join(DEVICE_PAGE.format(number=number))
    page = visitor.get(url)
    if page is None:
        return None
    text = page.decode("ascii", "ignore")  # only a link and a number are looked for
    if link := SUMMARY_LINK.search(text):
        try:
            return url.join(html.unescape(link[1]))
        except httpx.InvalidURL:
            raise Unavailable("the device's page has a broken link") from None
    if number not in text:
        raise Unavailable("it sent something other than the device's page")
    return None


def _is_old(number: str, now: float) -> bool:
    """Most summaries that never appear are of the early 2000s. A number tells its year."""
    return (datetime.fromtimestamp(now, UTC).year - int(number[1:3])) % 100 > HOPEFUL_YEARS


def _save(folder: Path, number: str, url: str, content: bytes) -> None:
    staged = folder / STATE_FOLDER / "summary.pdf"
    with replacing(staged) as scratch:
        scratch.write_bytes(content)
    origins.install(staged, folder / "summaries" / f"{number}.pdf", url=url, credit=origins.FDA)


def _why_quiet(state: CrawlState) -> str:
    until = f"{datetime.fromtimestamp(state.quiet_until, UTC):%Y-%m-%d %H:%M} UTC"
    if state.block is None:
        return f"FDA asked for a pause until {until}"
    return (
        f"FDA blocked the crawler with {state.block}, so it sends nothing until {until}. If blocks "
        f"recur, ask for access at {CONTACT_FDA}"
    )
