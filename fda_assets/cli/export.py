"""`fda-assets export`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.common.vocabulary import SIMULATED


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="where to write; an earlier export is replaced")
    parser.add_argument(
        "--ledger",
        action="store_true",
        help="add the confidential cases, answers and reviews; only you can then read the files",
    )
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.assets.registry import all_assets
    from fda_assets.report.exports.bundle import bundle
    from fda_assets.report.exports.folder import write_folder

    files, facts = bundle(warehouse_from(args), all_assets(), args.ledger)
    written = write_folder(args.folder, files, facts, private=args.ledger)
    label = f" ({SIMULATED})" * facts["simulated"]
    seal = f"\nSeal of the ledger: {facts['seal']}" if facts["seal"] else ""
    private = "\nThey hold the ledger's cases, so only you can read them." * args.ledger
    emit(
        args,
        {"files": written} | {name: facts[name] for name in ("simulated", "left_out", "seal")},
        f"Wrote {len(written)} files to {args.folder}{label}: results.xlsx, csv/, latex/, figures/ "
        f"and export.json, which says where they came from.{private}{seal}",
    )
    return 0
