"""`fda-assets find`: product codes and devices, from a few words or a number."""

from argparse import ArgumentParser, Namespace
from typing import Any

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.common.errors import InputError
from fda_assets.common.formatting import UNKNOWN
from fda_assets.common.vocabulary import SIMULATED

WIDEST = 64
# For each list: its title, and the heading of each fact that is shown.
LISTS = {
    "product_codes": (
        "Product codes",
        {
            "product_code": "Code",
            "device_class": "Class",
            "regulation": "Regulation",
            "devices": "Devices",
            "product_name": "Name",
        },
    ),
    "devices": (
        "Devices",
        {
            "k_number": "Number",
            "date_received": "Received",
            "product_code": "Code",
            "device_name": "Name",
            "applicant": "Applicant",
        },
    ),
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "text", nargs="+", metavar="TEXT", help="words, a firm, a product code or a number"
    )
    parser.add_argument("--limit", type=int, default=10, metavar="N", help="hits of each kind (10)")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    text = " ".join(args.text)
    if not text.strip():
        raise InputError('Give words or a number to find, such as "spinal cage" or K123456')
    if args.limit < 1:
        raise InputError(f"--limit {args.limit}: give 1 or more hits")

    from fda_assets.predicates.search.index import Search
    from fda_assets.warehouse.store.catalogue import open_catalogue
    from fda_assets.warehouse.store.schema import to_frame

    with open_catalogue(warehouse_from(args)) as catalogue:
        devices, codes = (
            to_frame(catalogue.table(name).to_arrow_table())
            for name in ("devices", "product_codes")
        )
        simulated = catalogue.sql("select simulated from source_status").fetchall() == [(True,)]
    found = Search(devices, codes).find(text, args.limit)
    parts = [_listing(found, kind) for kind in LISTS if found[kind]] or ["Nothing matches."]
    parts[:0] = [f"{note}." for note in found["notes"]]
    if devices.device_name.isna().all() and devices.applicant.isna().all():
        parts.append("This source has no names of devices or firms to search.")
    emit(args, found | {"simulated": simulated}, "\n\n".join([SIMULATED] * simulated + parts))
    return 0


def _listing(found: dict[str, Any], kind: str) -> str:
    title, headings = LISTS[kind]
    hits = found[kind]
    columns = [
        [heading, *(_cell(hit[fact]) for hit in hits)]
        for fact, heading in headings.items()
        if any(hit[fact] is not None for hit in hits)
    ]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    return "\n".join([f"{title}: {len(hits):,} of {found[f'total_{kind}']:,}", *lines])


def _cell(value: object) -> str:
    text = UNKNOWN if value is None else "".join(filter(str.isprintable, str(value)))
    return text if len(text) <= WIDEST else f"{text[: WIDEST - 3]}..."
