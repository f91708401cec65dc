"""Fetch missing 510(k) summaries from FDA, at the pace and hours that it asks."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from fda_assets.cli.alerting import failure_sent
from fda_assets.cli.common import add_warehouse_flags, emit, settings_from


def configure(parser: ArgumentParser) -> None:
    add_warehouse_flags(parser)
    parser.add_argument(
        "--contact", dest="live.contact", metavar="E-MAIL", help="where FDA can reach you"
    )
    parser.add_argument(
        "--budget", dest="live.crawl_budget", type=int, metavar="N", help="most requests (700)"
    )
    parser.add_argument(
        "--clear-block", action="store_true", help="end the wait, once FDA has lifted its block"
    )


def main(args: Namespace) -> int:
    from fda_assets.alerts.events import after_crawl
    from fda_assets.ingest.downloads.crawler import crawl_warehouse

    with failure_sent(args, after_crawl):
        report = crawl_warehouse(settings := settings_from(args), clear_block=args.clear_block)
    after_crawl(settings, block=report.stopped if report.blocked else None)
    emit(args, asdict(report), report.summary)
    return 1 if report.blocked else 0
