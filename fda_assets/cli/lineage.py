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

    from fda_assets.common.typed import as_json
    from fda_assets.desk.releases.store import open_adviser
    from fda_assets.predicates.lineage import family_tree

    lookup = open_adviser(warehouse_from(args)).lookup
    found = [lookup.lineage(number, args.depth) for number in lookup.numbers_named(args.numbers)]
    documents = list(map(as_json, found))
    emit(args, documents if found[1:] else documents[0], "\n\n".join(map(family_tree, found)))
    return 0
