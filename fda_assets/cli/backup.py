"""`fda-assets backup`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import add_warehouse_flags, emit, existing_warehouse, settings_from


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="a new folder, or an earlier backup to replace")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.desk.storage.backup import back_up

    made = back_up(existing_warehouse(args), args.folder, settings_from(args))
    emit(
        args,
        {key: made[key] for key in ("made_at", "entries", "seal")} | {"files": [*made["files"]]},
        f"Copied to {args.folder} and verified. Files: {len(made['files']):,}. Entries: "
        f"{made['entries']:,}.\nSeal: {made['seal']}",
    )
    return 0
