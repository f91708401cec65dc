"""`fda-assets ledger`: what was advised, and what reviewers decided."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import asdict

from fda_assets.cli.case import add_decision_flags
from fda_assets.cli.common import add_warehouse_flags, emit, emit_each, existing_warehouse
from fda_assets.common.errors import InputError


def configure(parser: ArgumentParser) -> list[ArgumentParser]:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    listing = actions.add_parser("list", help="every recorded answer, oldest first")
    listing.add_argument("--number", metavar="NUMBER", help="only this submission's")
    actions.add_parser("show", help="one answer, with all that it came from").add_argument(
        "id", metavar="ID"
    )
    decide = actions.add_parser("decide", help="add a reviewer's decision")
    decide.add_argument("id", metavar="ID")
    add_decision_flags(decide)
    replay = actions.add_parser("replay", help="compute answers again from their stored inputs")
    replay.add_argument("ids", nargs="*", metavar="ID", help="default: all")
    verify = actions.add_parser("verify", help="check the chain of entries, and the releases")
    verify.add_argument("--seal", help="also check that all it vouched for is still there")
    for each in actions.choices.values():
        add_warehouse_flags(each)
    return list(actions.choices.values())


def main(args: Namespace) -> int:
    from pandas import Series

    from fda_assets.desk.cases import sentences
    from fda_assets.desk.cases import standing as cases
    from fda_assets.desk.cases.ledger import Ledger
    from fda_assets.ingest.readers.values import parse_numbers

    ledger = Ledger(existing_warehouse(args))
    if args.action == "verify":
        verdict = ledger.vault.verify(args.seal)
        emit(args, asdict(verdict), sentences.verdict(verdict, args.seal))
        return 0 if verdict.intact else 1
    if args.action == "replay":
        count, different = ledger.replay(args.ids)
        document = {"replayed": count, "different": len(different), "different_ids": different}
        emit(args, document, sentences.replayed(count, different))
        if not args.ids:  # a risk that comes out the same says nothing of the rest
            ledger.vault.require_intact()
        return 1 if different else 0
    if args.action == "list":
        answers, own = ledger.listed(), []
        if args.number:
            wanted = (args.number, parse_numbers(Series([args.number], dtype="str"))[0])
            with suppress(InputError), ledger.vault.reading() as connection:
                own = cases.find(connection, args.number).answers  # also from before its number
            answers = (each for each in answers if each["k_number"] in wanted or each["id"] in own)
        emit_each(answers) if args.json else print(sentences.answers(answers, args.number))
        return 0
    if args.action == "decide":
        ledger.decide(args.id, args.decision, args.by, args.reason)
    answer = ledger.show(args.id)
    emit(args, answer, sentences.answer(answer))
    return 0
