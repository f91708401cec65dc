"""`fda-assets triage`: score a batch, record each answer, and rank them."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from fda_assets.cli.common import add_warehouse_flags, emit_each, settings_from, warehouse_from
from fda_assets.cli.score import require_advice
from fda_assets.common.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paths", nargs="+", type=Path, metavar="PATH", help="a table, a summary or a folder of them"
    )
    add("--capacity", type=int, metavar="N", help="mark the N to review first")
    add("--out", type=Path, metavar="FILE", help="write the queue as .xlsx or .csv")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.advice.answer.inbox import Inbox
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.cases import triage, wording
    from fda_assets.desk.releases.store import open_adviser
    from fda_assets.desk.service import Desk
    from fda_assets.report import sheets

    triage.require_capacity(args.capacity)
    if args.out:
        sheets.check_name(args.out)
        if any(args.out.resolve().is_relative_to(path.resolve()) for path in args.paths):
            raise InputError(f"--out {args.out} lies among the submissions: name another place")
    settings = settings_from(args)
    adviser = open_adviser(warehouse_from(args), settings.input)
    desk, name = Desk(adviser.warehouse), triage.batch_name([p.resolve().name for p in args.paths])
    desk.require_release(adviser)
    sent = Inbox(adviser, settings).advise(args.paths, allow_unknown=True)
    filed = triage.ranked(desk.record(Actor.owner(), adviser, sent, name), args.capacity)
    answers, seal = [each.answer for each in filed], desk.seal()
    if args.out:
        table = triage.as_sheet(((each.case, each.answer) for each in filed), seal)
        sheets.write_sheet(args.out, "Triage", table, adviser.simulated)
    if args.json:
        emit_each(each.as_json() for each in answers)
    else:
        print(wording.batch(filed, args.capacity, seal))
    # Hidden advice is not missing advice.
    told = [replace(each, decision="defer") if each.hidden else each for each in answers]
    require_advice(told, args.paths[0])
    return 0
