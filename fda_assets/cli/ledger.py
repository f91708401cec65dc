"""`fda-assets ledger`: what was advised, and what reviewers decided."""

from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import add_warehouse_flags, emit, emit_each, existing_warehouse


def configure(parser: ArgumentParser) -> list[ArgumentParser]:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    listing = actions.add_parser("list", help="every recorded answer, oldest first")
    listing.add_argument("--number", metavar="NUMBER", help="only this submission's")
    actions.add_parser("show", help="one answer, with all that it came from").add_argument(
        "id", metavar="ID"
    )
    decide = actions.add_parser("decide", help="add a reviewer's decision")
    decide.add_argument("id", metavar="ID")
    decide.add_argument("--decision", required=True, choices=["accept", "defer", "reject"])
    decide.add_argument("--by", required=True, metavar="WHO")
    decide.add_argument("--reason", required=True, metavar="TEXT")
    replay = actions.add_parser("replay", help="compute answers again from their stored inputs")
    replay.add_argument("ids", nargs="*", metavar="ID", help="default: all")
    for each in actions.choices.values():
        add_warehouse_flags(each)
    return list(actions.choices.values())


def main(args: Namespace) -> int:
    from pandas import Series

    from fda_assets.advice.pilot import sentences
    from fda_assets.advice.pilot.ledger import Ledger
    from fda_assets.ingest.readers.values import parse_numbers

    ledger = Ledger(existing_warehouse(args))
    if args.action == "replay":
        count, different = ledger.replay(args.ids)
        document = {"replayed": count, "different": len(different), "different_ids": different}
        emit(args, document, sentences.replayed(count, different))
        return 1 if different else 0
    if args.action == "list":
        answers = ledger.listed()
        if args.number:
            wanted = (args.number, parse_numbers(Series([args.number], dtype="str"))[0])
            answers = (each for each in answers if each["k_number"] in wanted)
        emit_each(answers) if args.json else print(sentences.answers(answers, args.number))
        return 0
    if args.action == "decide":
        ledger.decide(args.id, args.decision, args.by, args.reason)
    answer = ledger.show(args.id)
    emit(args, answer, sentences.answer(answer))
    return 0
