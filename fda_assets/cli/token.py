"""`fda-assets token`: a program's access to the API."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

from fda_assets.cli.common import add_warehouse_flags, emit, existing_warehouse

if TYPE_CHECKING:
    from fda_assets.desk.tokens import Token


def configure(parser: ArgumentParser) -> list[ArgumentParser]:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    create = actions.add_parser("create", help="make a token, and show it this once")
    create.add_argument("--role", required=True, choices=["lead", "reviewer", "auditor"])
    revoke = actions.add_parser("revoke", help="end a token at once")
    for each in (create, revoke):
        each.add_argument("name", metavar="NAME", help="the program that holds it")
        each.add_argument("--by", required=True, metavar="WHO", help="your name, for the ledger")
    actions.add_parser("list", help="every token's name, role and dates")
    for each in actions.choices.values():
        add_warehouse_flags(each)
    return list(actions.choices.values())


def main(args: Namespace) -> int:
    from fda_assets.desk import tokens
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.service import Desk

    desk = Desk(existing_warehouse(args))
    if args.action == "create":
        token, secret = tokens.create(desk, Actor.owner(args.by), args.name, args.role)
        text = f"{_line(token)}\nKeep it now, since it is not shown again:\n{secret}"
        emit(args, {"name": token.name, "role": token.role, "token": secret}, text)
    elif args.action == "revoke":
        token = tokens.revoke(desk, Actor.owner(args.by), args.name)
        emit(args, asdict(token), _line(token))
    else:
        listed = tokens.listed(desk)
        text = "\n".join(map(_line, listed)) or "No token yet. `fda-assets token create` makes one."
        emit(args, list(map(asdict, listed)), text)
    return 0


def _line(token: "Token") -> str:
    line = f"{token.name} ({token.role}): created on {token.created_at[:10]} by {token.created_by}"
    if token.revoked_at:
        line += f", revoked on {token.revoked_at[:10]} by {token.revoked_by}"
    return f"{line}."
