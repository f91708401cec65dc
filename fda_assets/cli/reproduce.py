"""`fda-assets reproduce`."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import emit, settings_from
from fda_assets.common.vocabulary import SIMULATED

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE.zip", help="what `fda-assets archive` wrote")
    add("--warehouse", metavar="NEW", required=True, help="a new or empty folder")
    add("--run-plugins", action="store_true", help="run the archive's plug-ins, which are code")
    add("--workers", type=int, metavar="N", help="local processes (default: one per core)")


def main(args: Namespace) -> int:
    from fda_assets.archive.reproducing import reproduce

    found = reproduce(args.file, settings_from(args), args.run_plugins)
    if found.error:
        log.warning("Warning: %s", found.error)
    lines = [SIMULATED] * found.simulated
    for table, changes in found.differences.items():
        lines += [f"{table}:", *(f"  {each}" for each in changes)]
    for name, each in found.versions.items():
        lines.append(f"Version of {name}: {each['archive']} in the archive, {each['here']} here.")
    if found.differences:
        lines.append(
            f"{len(found.differences)} of {found.tables} tables differ from the archive's."
        )
    else:
        lines.append(f"All {found.tables} tables equal the archive's.")
    lines.append(f"To work with this warehouse, give any command --config {found.settings_file}.")
    emit(args, vars(found) | {"different": list(found.differences)}, "\n".join(lines))
    return 1 if found.differences else 0
