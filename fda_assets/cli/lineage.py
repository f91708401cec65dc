"""`fda-assets lineage`: a device's family tree."""

from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.errors import InputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("number", metavar="NUMBER", help="a device's number, such as K123456")
    parser.add_argument("--depth", type=int, metavar="N", help="generations to show (default: all)")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    if args.depth is not None and args.depth < 1:
        raise InputError(f"--depth {args.depth}: give 1 or more generations")

    from fda_assets.advice.scoring.scorer import Scorer
    from fda_assets.advice.scoring.sentences import family_tree

    lineage = Scorer(warehouse_from(args)).lineage(args.number, args.depth)
    emit(args, lineage, family_tree(lineage))
    return 0
