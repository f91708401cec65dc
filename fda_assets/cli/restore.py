"""`fda-assets restore`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import add_warehouse_flags, emit, settings_from, warehouse_from


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="what `fda-assets backup` made")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.desk.storage.backup import restore

    done = restore(warehouse_from(args), args.folder, settings_from(args))
    aside = f" What it replaced is in {done['set_aside']}." * bool(done["set_aside"])
    aside += "".join(
        f" {path} was not put back, since other corrections are in its place."
        for path in done["left"]
    )
    emit(
        args,
        {key: done[key] for key in ("made_at", "entries", "seal", "set_aside", "left")},
        f"Restored the backup of {done['made_at']}.{aside}\nSeal: {done['seal']}\n"
        "`fda-assets run` rebuilds the rest.",
    )
    return 0
