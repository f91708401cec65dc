"""What warrants an alert. No failure in here fails the run that it reports on."""

import logging
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from fda_assets.alerts.outbox import Outbox, outbox
from fda_assets.common import interrupts
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import Settings
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.warehouse import CATALOGUE

log = logging.getLogger(__name__)


def after_refresh(
    settings: Settings,
    failure: BaseException | str | None = None,
    seal: Callable[[], str] | None = None,
    verdicts: Callable[[Path], Mapping[str, str]] | None = None,
) -> None:
    """`seal` reads the ledger's seal, which then goes with each of this refresh's alerts.

    `verdicts` reads those of a warehouse's pilots, as keys and sentences.
    """

    def report(box: Outbox) -> None:
        if seal:
            _sealed(box, seal)
        _ending(box, "refresh", failure)
        _published(box, settings)
        if verdicts and (settings.warehouse_dir / CATALOGUE).exists():
            box.report("pilot_verdict", "The pilot's verdict", verdicts(settings.warehouse_dir))

    _send(settings, report)


def after_publishing(settings: Settings) -> None:
    _send(settings, lambda box: _published(box, settings))


def after_crawl(
    settings: Settings, failure: BaseException | str | None = None, block: str | None = None
) -> None:
    """`block` names the end of the wait, so the nights within one block are one event."""

    def report(box: Outbox) -> None:
        _ending(box, "crawl", failure)
        if not failure:
            box.report(
                "crawler_blocked", "FDA blocked the crawler", {block: block} if block else {}
            )

    _send(settings, report)


def _send(settings: Settings, report: Callable[[Outbox], None]) -> None:
    if not (settings.alerts.webhook_url or settings.alerts.email_to):
        return
    try:
        with outbox(settings) as box:
            report(box)
    except Exception as error:
        interrupts.checkpoint()
        log.warning("Some alerts could not be raised: %s", error)


def _ending(box: Outbox, work: str, failure: BaseException | str | None) -> None:
    """Runs that fail alike on one day are one event."""
    worded = isinstance(failure, str | PipelineError)
    cause = str(failure) if worded else f"{type(failure).__name__}: {failure}"
    events = {f"{date.today()} {cause}": cause} if failure else {}
    box.report(f"{work}_failed", f"The {work} failed", events)


def _sealed(box: Outbox, read_seal: Callable[[], str]) -> None:
    """A recipient keeps the seal beyond the reach of whoever can change the warehouse."""
    try:
        seal = read_seal()
    except (PipelineError, OSError) as error:
        box.report("ledger_damaged", "The ledger cannot be sealed", {str(error): str(error)})
        return
    box.report("ledger_damaged", "", {})
    if not seal.startswith("0-"):  # an empty ledger
        box.seal = seal
        advice = f"Keep this: `fda-assets ledger verify --seal {seal}` checks the ledger against it"
        box.report("ledger_seal", "The ledger's seal", {seal: advice})


def _published(box: Outbox, settings: Settings) -> None:
    if not (settings.warehouse_dir / CATALOGUE).exists():
        return
    with open_catalogue(settings.warehouse_dir) as catalogue:
        tables = {name for (name,) in catalogue.sql("show tables").fetchall()}

        def rows(table: str, query: str) -> list[Any]:
            return catalogue.sql(f"from {table} {query}").fetchall() if table in tables else []

        warnings = "select check_name, problem where not passed and not blocking and"
        stale = rows("check_results", f"{warnings} check_name = 'source_is_fresh'")
        live = rows("check_results", f"{warnings} asset = 'live_performance'")
        recalls = rows("portfolio_alerts", 'select k_number, "relative", event_id order by all')
    box.report("source_stale", "The source is stale", {problem: problem for _, problem in stale})
    # By name, since the figures in the sentence move with every refresh.
    box.report("live_performance", "A warning on live performance", dict(live))
    portfolio = {
        f"{device} {relative} {event}": f"{device}: recall event {event} of {relative}"
        for device, relative, event in recalls
    }
    box.report("portfolio", "New recalls touch the portfolio", portfolio, once=True)
