"""`fda-assets compare`: candidate predicates side by side."""

from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="+", metavar="NUMBER", help="devices, such as K123456")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.advice.scoring.comparing import as_text, compare
    from fda_assets.advice.scoring.scorer import Scorer

    candidates = compare(Scorer(warehouse_from(args)), args.numbers)
    emit(args, candidates, as_text(candidates))
    return 0
