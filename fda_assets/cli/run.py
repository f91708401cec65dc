"""`fda-assets run`."""

import logging
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from fda_assets.cli.alerting import failure_sent
from fda_assets.cli.common import add_policy_flags, add_warehouse_flags, emit, settings_from
from fda_assets.common import interrupts
from fda_assets.common.errors import InputError

if TYPE_CHECKING:
    from fda_assets.orchestration.refresh import Refresh

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add_warehouse_flags(parser)
    add = parser.add_argument
    add("--profile", choices=["quick", "full"], help="how thoroughly to tune (default: quick)")
    add("--as-of", metavar="YYYY-MM-DD", help="ignore devices decided and recalls begun later")
    add(
        "--accept-loss",
        action="store_true",
        help="publish a source that has lost rows or columns, or ends before the follow-up does",
    )
    add("--dry-run", action="store_true", help="say what would run and why; change nothing")
    add("--scheduler", metavar="ADDRESS", help="read documents and tune on this Dask cluster")
    add("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    add("--seed", type=int, help="default: 0")
    add_policy_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.alerts.events import after_refresh
    from fda_assets.orchestration.refresh import alert_after, preview, refresh
    from fda_assets.report.headline import read_headline
    from fda_assets.warehouse.store.warehouse import REPORT, Warehouse

    if args.dry_run:
        outcome = preview(settings := settings_from(args))
    else:
        with failure_sent(args, after_refresh):
            outcome = refresh(settings := settings_from(args), accept_loss=args.accept_loss)
        alert_after(settings, outcome.failure)
    interrupts.checkpoint()
    for warning in outcome.warnings:
        log.warning("Warning, %s", warning)
    if isinstance(outcome.error, InputError):
        raise outcome.error
    document = vars(outcome) | {"error": outcome.error and str(outcome.error)}
    if args.dry_run:
        emit(args, document, _plan(outcome))
    elif outcome.error:
        emit(
            args,
            document,
            "\n".join([*(f"Failed, {c}" for c in outcome.failed_checks), _count(outcome)]),
        )
        raise outcome.error
    else:
        headline = read_headline(Warehouse(settings.warehouse_dir), settings.study.enabled)
        report = settings.warehouse_dir / REPORT
        lines = [f"{label:<12}{text}" for label, text in [*headline.lines(), ("Report", report)]]
        document |= {"simulated": headline.simulated, "report": str(report)}
        emit(args, document, "\n".join(["", *lines, "", _count(outcome)]))
    return 0


def _count(outcome: "Refresh") -> str:
    return f"{len(outcome.recomputed)} assets recomputed, {len(outcome.unchanged)} unchanged."


def _plan(outcome: "Refresh") -> str:
    if not outcome.reasons:
        return "Nothing would run: the warehouse is up to date."
    width = max(map(len, outcome.reasons))
    lines = [f"  {name:<{width}}  {reason}" for name, reason in outcome.reasons.items()]
    closing = "An asset that only follows another is reused if that one comes out the same."
    return "\n".join([f"{len(lines)} assets would run:", *lines, closing])
