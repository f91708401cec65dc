"""`fda-assets compare`: candidate predicates side by side, and the rationale for one of them."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.common.errors import InputError

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="+", metavar="NUMBER", help="devices, such as K123456")
    group = parser.add_argument_group("the rationale, a Word document")
    group.add_argument("--choose", metavar="NUMBER", help="the candidate that you will cite")
    group.add_argument("--out", type=Path, metavar="FILE.docx", help="where to write it")
    group.add_argument("--subject", default="", metavar="TEXT", help="your own device's name")
    group.add_argument("--reason", default="", metavar="TEXT", help="why you chose it")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    if (args.choose or args.out or args.subject or args.reason) and not (args.choose and args.out):
        raise InputError("The rationale needs both --choose NUMBER and --out FILE.docx")
    if args.out and args.out.suffix.lower() != ".docx":
        raise InputError(f"--out {args.out}: give a name that ends in .docx")

    from fda_assets.common.typed import as_json
    from fda_assets.desk.releases.store import open_adviser
    from fda_assets.predicates.comparison import as_text

    lookup = open_adviser(warehouse_from(args)).lookup
    candidates = lookup.compare(lookup.numbers_named(args.numbers))
    if args.choose:
        from fda_assets.report.rationale import rationale

        chosen = " ".join(lookup.numbers_named([args.choose]))
        _write(args.out, rationale(candidates, chosen, args.subject, args.reason))
    emit(args, list(map(as_json, candidates)), as_text(candidates))
    return 0


def _write(path: Path, document: bytes) -> None:
    from fda_assets.warehouse.store.files import replacing

    try:
        with replacing(path) as scratch:
            scratch.write_bytes(document)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file") from None
    log.info("The rationale is in %s. Complete its highlighted blanks.", path)
