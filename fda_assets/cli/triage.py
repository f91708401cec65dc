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
    from fda_assets.advice.answer.inbox import Inbox
    from fda_assets.desk.cases import sentences, triage
    from fda_assets.desk.cases.ledger import Ledger, Sending
    from fda_assets.desk.releases.store import open_adviser
    from fda_assets.report import sheets

    if args.out:
        sheets.check_name(args.out)
        if any(args.out.resolve().is_relative_to(path.resolve()) for path in args.paths):
            raise InputError(f"--out {args.out} lies among the submissions: name another place")
    settings = settings_from(args)
    adviser = open_adviser(warehouse_from(args), settings.input)
    answers = Inbox(adviser, settings).answers(args.paths, allow_unknown=True)
    sending = Sending(triage.batch_name([path.resolve().name for path in args.paths]))
    ledger = Ledger(adviser.warehouse)
    recorded = ledger.record(adviser, map(triage.fingerprinted, answers), sending)
    filed = triage.ranked(recorded, args.capacity)
    results, seal = [each.result for each in filed], ledger.vault.seal()
    if args.out:
        table = triage.as_sheet(filed, seal)
        sheets.write_sheet(args.out, "Triage", table, results[0]["simulated"])
    emit_each(results) if args.json else print(sentences.queue(filed, args.capacity, seal))
    # Hidden advice is not missing advice.
    told = [
        each.result | {"decision": "hidden"} if each.case.hidden else each.result for each in filed
    ]
    require_advice(told, args.paths[0])
    return 0
