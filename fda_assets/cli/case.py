"""`fda-assets case`: the submissions under review."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from fda_assets.cli.common import add_warehouse_flags, emit, emit_each, existing_warehouse
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SPECIALTIES

if TYPE_CHECKING:
    from fda_assets.desk.service import Desk

CASE = "a case's ID, such as C17, or its submission's number"
DEEDS = {
    "assign": "give it to a reviewer",
    "number": "give it its FDA number",
    "join": "make one case of two, with both histories",
    "split": "undo its latest join",
    "withdraw": "take a wrong case off the queue",
    "reopen": "put a withdrawn case back",
}


def configure(parser: ArgumentParser) -> list[ArgumentParser]:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    listing = actions.add_parser("list", help="every case, oldest first")
    listing.add_argument("--specialty", type=str.upper, metavar="CODE", help="such as RA")
    listing.add_argument("--status", type=str.lower, choices=["waiting", "decided", "withdrawn"])
    purposes = {"show": "one case, with its history", "decide": "add a reviewer's decision"}
    for name, purpose in (purposes | DEEDS).items():
        action = actions.add_parser(name, help=purpose)
        action.add_argument("case", metavar="CASE", help=CASE)
        if name in DEEDS:
            action.add_argument("--by", required=True, metavar="WHO")
    own = actions.choices
    add_decision_flags(own["decide"])
    own["assign"].add_argument("--to", required=True, metavar="WHO", help='"" for nobody')
    own["number"].add_argument("number", metavar="NUMBER")
    own["join"].add_argument("other", metavar="OTHER", help=CASE)
    for name in ("join", "split", "withdraw", "reopen"):
        own[name].add_argument("--reason", required=True, metavar="TEXT")
    for each in own.values():
        add_warehouse_flags(each)
    return list(own.values())


def add_decision_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--decision", required=True, choices=["accept", "defer", "reject"])
    parser.add_argument("--by", required=True, metavar="WHO")
    parser.add_argument("--reason", required=True, metavar="TEXT")


def main(args: Namespace) -> int:
    from fda_assets.common.typed import as_json
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.cases import wording
    from fda_assets.desk.releases.store import open_adviser
    from fda_assets.desk.service import Desk

    desk, actor = Desk(existing_warehouse(args)), Actor.owner(getattr(args, "by", None))
    if args.action == "list":
        return _list(args, desk)
    name = desk.case(actor, args.case).case.name  # its number may be about to change
    match args.action:
        case "decide":
            desk.decide(actor, name, args.decision, args.reason)
        case "assign":
            desk.assign(actor, [name], Actor(args.to) if args.to else None)
        case "number":
            desk.give_number(actor, open_adviser(desk.warehouse), name, args.number)
        case "join":
            desk.join(actor, name, args.other, args.reason)
        case "split":
            desk.split(actor, name, args.reason)
        case "withdraw" | "reopen":
            desk.set_withdrawn(actor, name, args.action == "withdraw", args.reason)
    file = desk.case(actor, name)
    emit(args, as_json(file.detail()), wording.case(file))
    return 0


def _list(args: Namespace, desk: "Desk") -> int:
    from fda_assets.common.typed import as_json
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.cases import wording
    from fda_assets.desk.cases.queue import View, with_status

    found = desk.cases(Actor.owner(), View(None, args.specialty))
    if not found and args.specialty not in (None, *SPECIALTIES):
        choice = ", ".join(SPECIALTIES)
        raise InputError(f"There is no specialty {args.specialty}. Choose from {choice}")
    found = with_status(found, args.status)
    if args.json:
        emit_each(as_json(each.summary()) for each in found)
    else:
        print(wording.cases(found, desk.is_simulated()))
    return 0
