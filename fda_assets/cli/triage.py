"""`fda-assets triage`: score a batch, record each answer, and rank them."""

from argparse import ArgumentParser, Namespace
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
    from fda_assets.advice.pilot import sentences, triage
    from fda_assets.advice.scoring.inbox import Inbox
    from fda_assets.advice.scoring.scorer import Scorer
    from fda_assets.report import sheets

    if args.out:
        sheets.check_name(args.out)
        if any(args.out.resolve().is_relative_to(path.resolve()) for path in args.paths):
            raise InputError(f"--out {args.out} lies among the submissions: name another place")
    settings = settings_from(args)
    scorer = Scorer(warehouse_from(args), settings.input)
    results = triage.triage(
        scorer, Inbox(scorer, settings).answers(args.paths, allow_unknown=True), args.capacity
    )
    if args.out:
        sheets.write_sheet(args.out, "Triage", triage.as_sheet(results), results[0]["simulated"])
    emit_each(results) if args.json else print(sentences.queue(results))
    require_advice(results, args.paths[0])
    return 0
