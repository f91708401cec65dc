"""`fda-assets export`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.common.vocabulary import SIMULATED


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="where to write; an earlier export is replaced")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.assets.registry import all_assets
    from fda_assets.report.exports.bundle import bundle
    from fda_assets.report.exports.folder import write_folder

    files, facts = bundle(warehouse_from(args), all_assets())
    written = write_folder(args.folder, files, facts)
    label = f" ({SIMULATED})" * facts["simulated"]
    seal = f"\nSeal of the ledger: {facts['seal']}" if facts["seal"] else ""
    emit(
        args,
        {"files": written} | {name: facts[name] for name in ("simulated", "left_out", "seal")},
        f"Wrote {len(written)} files to {args.folder}{label}: results.xlsx, csv/, latex/, figures/ "
        f"and export.json, which says where they came from.{seal}",
    )
    return 0
