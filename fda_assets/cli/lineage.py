"""`fda-assets lineage`: a device's family tree."""

from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.common.errors import InputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "numbers", nargs="+", metavar="NUMBER", help="a device's number, such as K123456"
    )
    parser.add_argument("--depth", type=int, metavar="N", help="generations to show (default: all)")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    if args.depth is not None and args.depth < 1:
        raise InputError(f"--depth {args.depth}: give 1 or more generations")

    from fda_assets.advice.answer.sentences import family_tree
    from fda_assets.desk.releases.store import open_adviser
    from fda_assets.predicates.comparison import numbers_named

    adviser = open_adviser(warehouse_from(args))
    found = [adviser.lineage(number, args.depth) for number in numbers_named(adviser, args.numbers)]
    emit(args, found if found[1:] else found[0], "\n\n".join(map(family_tree, found)))
    return 0
