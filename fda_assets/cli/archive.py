"""`fda-assets archive`."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import add_warehouse_flags, emit, existing_warehouse
from fda_assets.common.vocabulary import SIMULATED

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE.zip", help="where to write")
    parser.add_argument(
        "--credit",
        nargs=3,
        action="append",
        default=[],
        metavar=("FILE", "WHO", "LICENCE"),
        help="the origin of a file in your source folder; may be repeated",
    )
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.archive.packing import write_archive

    credits = {name: (who, licence) for name, who, licence in args.credit}
    held = write_archive(existing_warehouse(args), args.file, credits)
    if held["uncredited"]:
        log.warning(
            "Warning: the archive cannot say where %s came from. Before you deposit it, give "
            "--credit FILE WHO LICENCE for each",
            ", ".join(held["uncredited"]),
        )
    label = f", {SIMULATED}" * held["simulated"]
    lines = [
        f"Wrote {args.file} ({held['bytes'] / 1e6:,.1f} MB{label}), with {held['tables']} result "
        "tables and:",
        *(f"  {name}" for name in held["files"]),
        f"Check it with `fda-assets reproduce {args.file} --warehouse NEW`.",
    ]
    emit(args, held, "\n".join(lines))
    return 0
