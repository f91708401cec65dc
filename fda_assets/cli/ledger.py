"""`fda-assets ledger`: what was advised, and what reviewers decided."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from fda_assets.cli.case import add_decision_flags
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
    add_decision_flags(decide)
    replay = actions.add_parser("replay", help="compute answers again from their stored inputs")
    replay.add_argument("ids", nargs="*", metavar="ID", help="default: all")
    verify = actions.add_parser("verify", help="check the chain of entries, and the releases")
    verify.add_argument("--seal", help="also check that all it vouched for is still there")
    for each in actions.choices.values():
        add_warehouse_flags(each)
    return list(actions.choices.values())


def main(args: Namespace) -> int:
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.cases import wording
    from fda_assets.desk.service import Desk

    desk, actor = Desk(existing_warehouse(args)), Actor.owner(getattr(args, "by", None))
    if args.action == "verify":
        verdict = desk.verify(args.seal)
        emit(args, asdict(verdict), wording.verdict(verdict, args.seal))
        return 0 if verdict.intact else 1
    if args.action == "replay":
        count, different = desk.replay(actor, args.ids)
        document = {"replayed": count, "different": len(different), "different_ids": different}
        emit(args, document, wording.replayed(count, different))
        desk.vault.require_intact()  # a risk that comes out the same says nothing of the rest
        return 1 if different else 0
    if args.action == "list":
        answers = desk.answers(actor, args.number)
        emit_each(answers) if args.json else print(wording.answers(answers, args.number))
        return 0
    if args.action == "decide":
        desk.decide_on(actor, args.id, args.decision, args.reason)
    answer = desk.answer(actor, args.id)
    emit(args, answer, wording.answer(answer))
    return 0
