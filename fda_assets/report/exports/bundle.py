"""The exported files, read through one connection to the catalogue so that they agree."""

import json
import logging
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from pandas import DataFrame

from fda_assets.advice import upgrades
from fda_assets.common.vocabulary import SIMULATED
from fda_assets.desk.cases.tables import DESCRIBED, ledger_tables
from fda_assets.desk.releases.store import Releases
from fda_assets.desk.storage.vault import Vault
from fda_assets.report import exhibits, sheets, tables
from fda_assets.report.exports import latex
from fda_assets.report.published import AbsentError, PublishedResults, shown_seal
from fda_assets.report.sections.advice import WATCH_LIST
from fda_assets.report.sections.declaring import Exhibit
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.store.catalogue import Described, described_tables, open_catalogue
from fda_assets.warehouse.store.schema import to_frame
from fda_assets.warehouse.store.warehouse import Warehouse

# What the report shows in a form of its own.
LISTS = {
    "watch": WATCH_LIST,
    "explorer": Exhibit(
        "policy_grid", "Policy explorer", "Each choice, with savings by the paper's method."
    ),
}
SHEET_ROWS = 1_000_000  # a spreadsheet holds little more

log = logging.getLogger(__name__)


def bundle(
    root: Path, assets: Mapping[str, Asset], with_ledger: bool = False
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The files by their names, and where they came from. `assets` knows how charts are drawn."""
    with open_catalogue(root) as catalogue:
        described = described_tables(catalogue)

        def read(name: str) -> DataFrame:
            if name not in described:
                raise AbsentError(name)
            return upgrades.table(name, to_frame(catalogue.table(name).to_arrow_table()))

        published = PublishedResults(read, Warehouse(root), with_study="thresholds" in described)
        filled, left_out = _filled(published, assets)
        ledger, seal = ledger_tables(root) if with_ledger else ({}, Vault(root).seal())
        for name, table in ((name, table) for name, table in ledger.items() if len(table)):
            exhibit = Exhibit(name, f"The ledger's {name}", f"{DESCRIBED[name][0]}.")
            rows, sealed = to_frame(table), f"Seal {seal}."
            filled.append(exhibits.FilledExhibit(exhibit, published, rows, [], sealed))
        facts = _provenance(published)
        facts |= {"with_ledger": with_ledger, "seal": shown_seal(seal), "left_out": left_out}
        return dict(_files(filled, {**described, **DESCRIBED}, facts)), facts


def _filled(
    published: PublishedResults, assets: Mapping[str, Asset]
) -> tuple[list[exhibits.FilledExhibit], dict[str, str]]:
    filled, left_out = [], {}
    for section, shown in exhibits.outline(published):
        for exhibit in shown or [LISTS[section.anchor]]:
            try:
                each = exhibits.fill(published, section, exhibit, assets)
            except AbsentError:
                left_out[exhibit.name] = "an earlier version built this warehouse: run it again"
                continue
            if len(each.rows):
                filled.append(each)
            else:
                left_out[exhibit.name] = "it has no rows"
    return filled, left_out


def _provenance(published: PublishedResults) -> dict[str, Any]:
    if (now := Releases(published.store.root).in_force()) != published.release_name:
        log.warning(
            "Warning: these results are of %s, though %s is now in force. `fda-assets run` "
            "brings them up to date",
            published.release_name,
            now,
        )
    facts = {
        **({"data": SIMULATED} if published.simulated else {}),
        "simulated": published.simulated,
        "source": published.source,
        "outcome": published.outcome_in_full or "Any recall, in all specialties",
        "lacking": published.lacking,
        "release": published.release_name,
        "package_version": version("fda-assets"),
        **_refresh(published, of_study=False),
    }
    if published.with_study and published.refresh(of_study=True).refresh != facts["refresh"]:
        facts["study"] = _refresh(published, of_study=True)
        log.warning(
            "Warning: the study failed, so its tables are those of refresh %(refresh)s, as of "
            "%(data_date)s",
            facts["study"],
        )
    return facts


def _refresh(published: PublishedResults, of_study: bool) -> dict[str, Any]:
    row, entry = published.refresh(of_study), published.entry(of_study)
    if not entry:
        log.warning("Warning: history/%04d is lost, so its settings are unknown", row.refresh)
    return {
        "refresh": int(row.refresh),
        "recorded_at": row.recorded_at,
        "data_date": f"{row.data_date:%Y-%m-%d}",
        "computed_by_version": entry.get("package_version"),
        "input_hashes": json.loads(row.input_hashes),
        "source_files": entry and {each["file"]: each["sha256"] for each in entry.get("files", [])},
        "settings": entry.get("settings"),
    }


def _files(
    filled: list[exhibits.FilledExhibit], described: Mapping[str, Described], facts: dict[str, Any]
) -> Iterator[tuple[str, bytes]]:
    simulated = facts["simulated"]
    label = f"{SIMULATED}. " * simulated
    origin = label + (
        "From fda-assets {package_version}, source {source}, refresh {refresh}, data as of "
        "{data_date}. Settings and input hashes are in export.json."
    ).format_map(facts)
    yield "results.xlsx", sheets.to_xlsx(_sheets(filled, described, facts), simulated)
    printed = []
    for each in filled:
        exhibit = each.exhibit
        if not exhibit.view_of:
            text = tables.to_csv(each.saved_rows, simulated)
            yield f"csv/{exhibit.name}.csv", text.encode("utf-8-sig")
        if exhibit.columns and not exhibit.listing:
            caption = f"{label}{exhibit.title.removesuffix('?')}. {exhibit.reading} {each.period}"
            text = latex.to_latex(exhibit.name, each.table, caption, origin)
            printed.append(exhibit.name)
            yield f"latex/{exhibit.name}.tex", text.encode()
        for chart in each.charts:
            about = escape(" ".join(f"{chart['caption']} {each.period} {origin}".split()))
            svg = chart["svg"].replace("</svg>", f" <desc>{about}</desc>\n</svg>")
            yield f"figures/{chart['name']}.svg", svg.encode()
    yield "latex/tables.tex", latex.document(printed, origin).encode()


def _sheets(
    filled: list[exhibits.FilledExhibit], described: Mapping[str, Described], facts: dict[str, Any]
) -> dict[str, DataFrame]:
    filled = [each for each in filled if not each.exhibit.view_of]
    contents, columns = [], []
    for each in filled:
        name, labels = each.exhibit.name, each.exhibit.labels
        cut = f" Only the first {SHEET_ROWS:,} rows fit; see csv/." * (len(each.rows) > SHEET_ROWS)
        contents.append((name, each.exhibit.title, each.exhibit.reading + cut, each.period))
        stored = "backtest_performance" if name == "forward_test" else name
        meanings = {c.name: c.meaning for c in described.get(stored, ("", ()))[1]}
        columns += [(name, c, meanings.get(c) or labels.get(c)) for c in each.rows]
    return {
        "About": DataFrame(_flat(facts), columns=["fact", "value"]),
        "Contents": DataFrame(contents, columns=["sheet", "title", "reading", "period"]),
        "Columns": DataFrame(columns, columns=["sheet", "column", "meaning"]),
        **{each.exhibit.name: each.saved_rows.head(SHEET_ROWS) for each in filled},
    }


def _flat(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in facts.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value if isinstance(value, str) else json.dumps(value)
