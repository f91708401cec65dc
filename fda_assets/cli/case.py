"""`fda-assets case`: the submissions under review."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from fda_assets.cli.common import add_warehouse_flags, emit, emit_each, existing_warehouse
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SPECIALTIES

if TYPE_CHECKING:
    from fda_assets.desk.storage.vault import Vault

CASE = "a case's ID, such as C17, or its submission's number"
DEEDS = {
    "assign": "give it to a reviewer",
    "number": "give it its FDA number",
    "join": "make one case of two, with both histories",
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
    for name in ("join", "withdraw", "reopen"):
        own[name].add_argument("--reason", required=True, metavar="TEXT")
    for each in own.values():
        add_warehouse_flags(each)
    return list(own.values())


def add_decision_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--decision", required=True, choices=["accept", "defer", "reject"])
    parser.add_argument("--by", required=True, metavar="WHO")
    parser.add_argument("--reason", required=True, metavar="TEXT")


def main(args: Namespace) -> int:
    from fda_assets.desk.cases import sentences
    from fda_assets.desk.cases.history import story
    from fda_assets.desk.cases.ledger import Ledger

    ledger = Ledger(existing_warehouse(args))
    if args.action == "list":
        _list(args, ledger.vault)
        return 0
    name = story(ledger, args.case).case.name  # its number may be about to change
    if args.action != "show":
        _do(args, ledger.vault, name)
    told = story(ledger, name)
    history = [{"at": each.at, "entry": each.entry, "text": each.text} for each in told.events]
    emit(args, told.case.as_json() | {"history": history, "seal": told.seal}, sentences.case(told))
    return 0


def _list(args: Namespace, vault: "Vault") -> None:
    from fda_assets.desk.cases import sentences
    from fda_assets.desk.cases.standing import every_case
    from fda_assets.desk.storage.database import value

    with vault.reading() as connection:
        wanted, sent = args.specialty, "select 1 from arrivals where specialty = ? limit 1"
        if wanted and wanted not in SPECIALTIES and not value(connection, sent, wanted):
            raise InputError(
                f"There is no specialty {wanted}. Choose from {', '.join(SPECIALTIES)}"
            )
        found = (
            each
            for each in every_case(connection)
            if wanted in (None, each.specialty) and args.status in (None, each.status)
        )
        if args.json:
            emit_each(each.as_json() for each in found)
        else:
            simulated = value(connection, "select simulated from answers limit 1")
            print(sentences.cases(found, bool(simulated)))


def _do(args: Namespace, vault: "Vault", name: str) -> None:
    from fda_assets.desk.cases import casework

    author = casework.Author(args.by)
    if args.action == "decide":
        casework.decide(vault, name, casework.Review(args.decision, author, args.reason))
    elif args.action == "assign":
        casework.assign(vault, [name], args.to or None, author)
    elif args.action == "number":
        casework.give_number(vault, name, args.number, author)
    elif args.action == "join":
        casework.join(vault, name, args.other, args.reason, author)
    else:
        casework.set_withdrawn(vault, name, args.action == "withdraw", args.reason, author)
