"""`fda-assets pilot`: plan, run and report a trial of the advice."""

import logging
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from fda_assets.cli.common import add_warehouse_flags, emit, existing_warehouse, settings_from
from fda_assets.cli.release import who
from fda_assets.common.errors import InputError

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> list[ArgumentParser]:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    plan = actions.add_parser("plan", help="the cases and years that a verdict needs")
    start = actions.add_parser("start", help="seal a design, and take every new scored case")
    stop = actions.add_parser("stop", help="take no more cases; follow-up goes on")
    report = actions.add_parser("report", help="what is known so far")
    actions.add_parser("list", help="every pilot")
    demo = actions.add_parser("demo", help="a finished simulated pilot, apart from your ledger")
    for each in (start, stop, report):
        each.add_argument("name", metavar="NAME")
    start.add_argument("--design", required=True, type=str.lower, choices=["shadow", "randomized"])
    for each in (plan, start):
        obeyed = "the share of advised rejects that showing the advice gets refused (0.3)"
        each.add_argument("--obeyed", type=float, metavar="P", help=obeyed)
        fall = "also plan to measure this relative fall in recalls, such as 0.3"
        each.add_argument("--reduction", type=float, metavar="R", help=fall)
        among = "the cases in which that fall is measured, by their first advice (all)"
        each.add_argument(
            "--among", default="all", type=str.lower, choices=["all", "reject"], help=among
        )
        volume = "all submissions (default: costs.submissions_per_year)"
        each.add_argument("--per-year", type=int, metavar="N", help=volume)
    for each in (start, stop):
        each.add_argument("--by", metavar="WHO", help="default: your user name")
        each.add_argument("--note", metavar="TEXT", help="why")
    report.add_argument("--html", type=Path, metavar="FILE", help="write the memo")
    demo.add_argument(
        "--html", type=Path, default="pilot-demo.html", metavar="FILE", help="(%(default)s)"
    )
    demo.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for its warehouse")
    for each in actions.choices.values():
        add_warehouse_flags(each)
    demo.set_defaults(source="demo")
    return list(actions.choices.values())


def main(args: Namespace) -> int:
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.pilots import lifecycle, wording
    from fda_assets.desk.service import Desk

    if args.action == "demo":
        _demo(args)
        return 0
    warehouse = existing_warehouse(args)
    if args.action == "report":
        _report(args, warehouse, args.name)
    elif args.action == "stop":
        pilot = lifecycle.stop(Desk(warehouse), Actor.owner(who(args)), args.name, args.note)
        emit(args, asdict(pilot), wording.stopped(pilot))
    elif args.action == "list":
        pilots = Desk(warehouse).pilots()
        emit(args, list(map(asdict, pilots)), wording.listed(pilots))
    else:
        _plan_or_start(args, warehouse)
    return 0


def _plan_or_start(args: Namespace, warehouse: Path) -> None:
    from fda_assets.common.formatting import printable
    from fda_assets.common.vocabulary import SIMULATED
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.pilots import lifecycle, planning, wording
    from fda_assets.desk.releases.store import open_adviser
    from fda_assets.desk.service import Desk

    adviser, usual = open_adviser(warehouse), settings_from(args).costs.submissions_per_year
    per_year = usual if args.per_year is None else args.per_year
    obeyed = planning.OBEYED if args.obeyed is None else args.obeyed
    aim = planning.Aim(per_year, obeyed, args.reduction, args.among)
    if args.action == "start":
        proposal, actor = lifecycle.Proposal(adviser, args.design, aim), Actor.owner(who(args))
        pilot = lifecycle.start(Desk(warehouse), actor, args.name, proposal, args.note)
        if not adviser.release.facts["approved_at"]:
            log.warning("Warning: no release is in force, so the rule moves with each refresh")
        emit(args, asdict(pilot), wording.started(pilot, proposal.plan))
    elif plan := planning.plan(adviser.release, aim):
        label = [SIMULATED] if plan.simulated else []
        lines = wording.paragraphs([*wording.planned(plan), *label])
        emit(args, asdict(plan), printable(lines[1:]))
    else:
        no_recall = f"The rule in force expects no recall among {planning.AMONG[aim.among]}"
        raise InputError(no_recall if aim.reduction else wording.NO_VERDICT)


def _report(args: Namespace, warehouse: Path, name: str) -> None:
    from fda_assets.advice.published import PublishedRecord
    from fda_assets.desk.pilots.memo import Memo
    from fda_assets.desk.pilots.report import pilot_report
    from fda_assets.desk.service import Desk
    from fda_assets.report.memo import write_memo

    report = pilot_report(Desk(warehouse), PublishedRecord(warehouse), name)
    text = Memo(report).text()
    if args.html:
        write_memo(args.html, report)
        text += f"\nMemo: {args.html}"
    emit(args, report.as_json(), text)


def _demo(args: Namespace) -> None:
    """From the demo's warehouse if that is built. Otherwise one is built in passing."""
    from fda_assets.advice.published import PublishedRecord
    from fda_assets.config.settings import Settings
    from fda_assets.desk.pilots import replay
    from fda_assets.warehouse.store.warehouse import CATALOGUE

    if args.keep and args.keep.exists():
        raise InputError(f"{args.keep} exists: give --keep a new folder")
    settings = settings_from(args)
    with TemporaryDirectory() as scratch:
        built = settings.warehouse_dir
        is_built = (built / CATALOGUE).exists()
        if not (is_built and PublishedRecord(built).simulated):
            from fda_assets.orchestration.refresh import refresh

            log.info("Building the simulated demo in a temporary folder")
            built = Path(scratch, "demo")
            own = {"warehouse": built, "study": {"enabled": False}}
            if error := refresh(Settings.model_validate(own)).error:
                raise error
        folder = args.keep or Path(scratch, "pilot")
        replay.demo(built, folder, settings.costs.submissions_per_year)
        _report(args, folder, replay.DEMO)
